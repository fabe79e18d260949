"""Vapour-liquid equilibrium of a binary: its data, its regression with H^E, and its prediction."""
