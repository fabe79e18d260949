"""Liquids by name, alias or CAS number: the user's table, then ours, then `thermo`."""

from mixcal.components.lookup import estimate, require, resolve

__all__ = ["estimate", "require", "resolve"]
