"""The checker, and what follows from its verdict. It shares no arithmetic with the search."""
