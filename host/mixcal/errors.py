"""The exception for work that failed though its input was good."""


class Failure(RuntimeError):
    """The rig, the link or the disk let us down. The message says what to check."""
