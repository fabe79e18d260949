"""Excess volumes, what follows from them, and Flory theory."""
