"""An instance as arrays: sizes, units, neighbours, and the prices that both algorithms share."""
