"""Saying where bad input lies, for the numerics know no files."""

from collections.abc import Iterator
from contextlib import contextmanager

from mixthermo.errors import InputError


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Start the message of an InputError raised within the block with `place`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error
