"""The workbook of a plan, read back as it stands or after a planner has edited it."""
