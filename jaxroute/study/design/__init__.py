"""What a study asks: its file, its cases and their baselines."""
