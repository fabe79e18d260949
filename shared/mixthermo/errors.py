"""The one exception that means "the input is wrong"."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause, and what would settle it."""
