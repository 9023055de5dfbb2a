"""The workers of one machine, advancing their runs of a chunk in calls that are short enough for Ctrl-C."""
