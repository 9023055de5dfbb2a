"""The two searches as `init` and `step`, and any such object as the runner sees it."""
