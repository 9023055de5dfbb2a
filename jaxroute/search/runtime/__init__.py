"""Programs, their cache, devices, chunks and budgets. Nothing here knows an algorithm."""
