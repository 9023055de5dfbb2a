"""What a step does to the routes in its subproblem: a move, a ruin, and the recreation."""
