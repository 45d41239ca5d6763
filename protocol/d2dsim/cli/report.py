"""`d2dsim report`."""

from d2dsim.errors import RunError


def command() -> None:
    """Not built yet."""
    raise RunError("this command is not built yet")
