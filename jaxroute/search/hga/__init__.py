"""The hybrid genetic algorithm of Fan, Bai and Tian (2023), section 3."""
