"""Who hears whom how well: path loss, shadowing, walls and fading, or a measured table.

Numba is imported only when a round opens one of them.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from d2dsim.channel.propagation.warnings import radio_warnings

if TYPE_CHECKING:
    from d2dsim.channel.path_loss import PathLoss
    from d2dsim.channel.propagation.interface import Propagation
    from d2dsim.channel.propagation.modelled import Modelled
    from d2dsim.readers.recording import Snapshot
    from d2dsim.scenario.radio import RadioSettings

__all__ = ["open_measured", "open_propagation", "radio_warnings"]


def open_propagation(
    radio: RadioSettings,
    model: PathLoss,
    people: Snapshot,
    key: int,
    lasting_key: int,
    wrap_m: tuple[float, float] | None = None,
    *,
    users_move: bool = True,
) -> Modelled:
    """The propagation of one round, from the users' places.

    `key` is the round's own. `lasting_key` is the same in all rounds that have the same users.
    `wrap_m` is the width and height of a torus. With `users_move`, a pair's shadowing follows from
    where the two stand as well as from who they are, so that it is new once one has moved.
    """
    from d2dsim.channel.propagation.modelled import Modelled

    return Modelled(radio, model, people, key, lasting_key, wrap_m, users_move)


def open_measured(
    radio: RadioSettings, people: Snapshot, key: int, lasting_key: int | None = None
) -> Propagation:
    """The propagation of one round, from its links' received powers or else delivery ratios."""
    from d2dsim.channel.propagation.measured import measured

    return measured(radio, people, key, key if lasting_key is None else lasting_key)
