"""The two ways in which work stops. Their messages are written for the user."""


class InputError(ValueError):
    """A scenario, file or argument cannot be used. The command line exits with 2."""


class RunError(RuntimeError):
    """Valid input could not be run to its end. The command line exits with 1."""
