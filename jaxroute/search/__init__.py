"""The compiled searches, and the runner that drives them."""
