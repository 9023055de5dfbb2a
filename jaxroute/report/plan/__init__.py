"""The page, the plots and the sheets of a plan."""
