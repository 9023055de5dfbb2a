"""The cores and GPUs at hand, how fast they are, and which of them get a batch."""
