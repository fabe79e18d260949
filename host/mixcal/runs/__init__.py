"""Measuring: plans, methods, the engine, run files and their reduction."""
