"""A ternary as one resumable campaign: a folder of weighed blends and their runs."""
