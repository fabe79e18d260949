"""The host software of mixcal. The names in `__all__` are public; the rest is internal."""

__all__: list[str] = []
