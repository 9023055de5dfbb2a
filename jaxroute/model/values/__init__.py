"""What instances and plans are made of: the kinds of value, how they may be written, and what is said of bad ones."""
