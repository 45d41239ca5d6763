"""Why a search stops early."""


class TooLarge(Exception):
    """It was stopped before it had seen everything."""


class NeedsClock(BaseException):
    """The rules read their clock, so it starts again with one. Their own `except` lets this by."""
