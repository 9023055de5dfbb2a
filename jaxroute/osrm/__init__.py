"""Road distances, times and lines from an OSRM server that the user names. Only this package speaks HTTP."""
