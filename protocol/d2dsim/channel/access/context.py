"""What a medium access works with."""

from dataclasses import dataclass

import numpy as np

from d2dsim.channel.air import Air
from d2dsim.channel.clock import Clock
from d2dsim.channel.interface import Users
from d2dsim.channel.transfers import Transfers
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.sharing import SharingSettings


@dataclass(frozen=True)
class AccessContext:
    """Reading a key of `radio` or `sharing` says that it had an effect, so read it only then."""

    clock: Clock
    air: Air
    users: Users
    transfers: Transfers
    radio: RadioSettings
    sharing: SharingSettings
    rng: np.random.Generator
    warnings: set[str]
