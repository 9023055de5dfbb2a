"""Sweeps: a study's cases, running them here or on a cluster, storing the runs, and their statistics."""
