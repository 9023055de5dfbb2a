"""The pickups of each commodity: loading them, pricing them, adding to them, and the moves that vary them."""
