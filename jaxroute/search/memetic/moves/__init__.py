"""What a step does to the routes on its bench: a move, a ruin, and the recreation."""
