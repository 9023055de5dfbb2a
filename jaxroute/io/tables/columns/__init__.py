"""What each column is, going by its header and its values."""
