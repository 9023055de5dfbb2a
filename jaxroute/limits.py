"""Sizes beyond which input is refused at once. All are far above real use."""

from jaxroute.errors import InputError

MOST_SITES = 12_000  # the search holds a float32 distance matrix: 576 MB at this size
MOST_DOCKS = 100
MOST_DOORS = 500  # on one side of one dock
MOST_COMMODITIES = 100
MOST_KINDS_OF_SPACE = 16
MOST_VEHICLE_TYPES = 500
MOST_TRUNKS = 500
MOST_CLOSED_PERIODS = 16  # of one site
MOST_BREAKS = 6  # of one vehicle
MOST_SINGLE_RESTS = 100  # on one leg; any more are taken as one, which bounds the time that checking takes
MOST_TRAFFIC_PERIODS = 1024
MOST_SPREAD = 3  # a coefficient of variation: any more is a percentage
MOST_DAYS = 10_000_000  # in one simulation
MOST_PROFILE_CELLS = 2**28  # in the distance matrices of all kinds of vehicle together
MOST_PICKUP_TRUCKS = 2**14  # that a plan needs
MOST_FILE_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**29
MOST_SITES_IN_TEXT, MOST_SITES_IN_SHEETS = 6500, 2500  # whose two road matrices stay within those bytes
MOST_CELLS = 50_000_000  # in one sheet
MOST_NESTING = 32
MOST_POPULATION = 100_000
MOST_SEEDS = 10_000_000
MOST_CASES = 1_000_000
MOST_RUNS = 10**9


def refuse_beyond(limit: int, count: int, what: str, remedy: str = "split the problem into regions") -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}; {remedy}")
