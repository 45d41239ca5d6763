"""Named radios: other defaults for the keys of `[radio]`."""

from d2dsim.scenario import csma, sidelink

PRESETS = csma.PRESETS | sidelink.PRESETS
