"""The pickups of each pool: loading them, pricing them, adding to them, and the moves that vary them."""
