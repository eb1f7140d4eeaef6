"""The failures that a user is told about. Each message names its cause."""


class FactbotError(Exception):
    """factbot could not do its job."""

    exit_status = 3


class InputError(FactbotError):
    """Bad usage or input, such as a file that does not compile."""

    exit_status = 2


class Cancelled(Exception):
    """The caller asked for the work to stop."""
