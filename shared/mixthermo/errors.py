"""The one exception that means "the input is wrong"."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and what would settle it.

    >>> isinstance(InputError("x1 is outside 0 to 1"), ValueError)
    True
    """


class FieldError(InputError):
    """Bad input that one value is to blame for. A form shows it at the field named `key`."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Start the message of an InputError raised within the block with `place`, if it does not."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from error
