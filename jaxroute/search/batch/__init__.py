"""The searches as functions for a user's own `jit`, `vmap` and `scan`; and a user's own search for the runner."""
