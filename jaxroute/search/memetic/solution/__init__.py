"""The visits and the routes of both sides: a whole solution, and the subproblem that a step copies out of it."""
