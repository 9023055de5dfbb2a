"""Apart from the rest, so that a command can show them without importing the HTTP client."""

PROFILE = "driving"
BLOCK_SIZE = 100  # OSRM's own default for --max-table-size
TIMEOUT = 30  # seconds
