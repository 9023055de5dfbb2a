"""What the host prepares for a run: the sizes of its program, its settings, and its first state."""
