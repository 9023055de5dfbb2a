"""The statistics of a sweep. They need its costs, and neither its instance nor the search."""
