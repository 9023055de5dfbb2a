"""From the best genes of each run to a plan that the checker has seen."""
