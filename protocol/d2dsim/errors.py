"""The two ways in which work stops. Their messages are written for the user."""

import re
import traceback

_LIBRARY = re.compile(r"(site|dist)-packages|^<frozen|\.(pyx|pxi)$")


class InputError(ValueError):
    """A scenario, file or argument cannot be used. The command line exits with 2.

    >>> import d2dsim
    >>> d2dsim.Scenario(network={"range": 30})
    Traceback (most recent call last):
    d2dsim.errors.InputError: unknown key network.range; did you mean network.range_m?
    """


class RunError(RuntimeError):
    """Valid input could not be run to its end. The command line exits with 1.

    >>> import d2dsim
    >>> scenario = d2dsim.Scenario.load("line", {"extensions.metrics.odd": lambda result: 1 / 0})
    >>> d2dsim.simulate(scenario)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    d2dsim.errors.RunError: extensions.metrics.odd: ... failed: ZeroDivisionError...
    """


class NeverEnds(RunError):
    """Some user would never have decided."""

    time_s: float | None = None  # when the round was stopped, by its own clock


def described(error: BaseException) -> str:
    """An error in users' own code, with where it was raised."""
    frames = traceback.extract_tb(error.__traceback__)
    # The line that a user can mend is the last one outside the libraries.
    own = [frame for frame in frames[1:] if not _LIBRARY.search(frame.filename)]
    place = (own or frames)[-1]
    return f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
