"""Seeded random numbers."""

from random import Random


def stream(seed: int, purpose: str) -> Random:
    """Each purpose draws from a stream of its own, so that one setting changes one thing."""
    return Random(f"{seed} {purpose}")
