"""The keys of `[radio]` for the standard sidelink."""

from d2dsim.scenario.base import Table


class SidelinkKeys(Table):
    """NR mode 2 and LTE mode 4."""
