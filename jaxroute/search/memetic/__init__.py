"""The default search: a population of annealing chains that ruin and recreate, and trade whole routes."""
