"""A table as a grid of cells, and what a cell holds."""
