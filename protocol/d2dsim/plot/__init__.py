"""Matplotlib figures in the look of d2dsim's own. Only the names in `__all__` are public."""

from d2dsim.plot.style import error_bars, look, panels, save

__all__ = ["error_bars", "look", "panels", "save"]
