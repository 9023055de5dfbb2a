"""One individual's simulated annealing. Start at `annealing`: a step is a `proposal`, a `trial`, and `acceptance`."""
