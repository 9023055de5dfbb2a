"""A plan that replaces another: what it must keep, what it should, and what it changes."""
