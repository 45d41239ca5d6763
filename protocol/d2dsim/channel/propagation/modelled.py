"""Propagation from the users' places and a model of path loss."""

import hashlib
import math

import numpy as np

from d2dsim.arrays import Flags, Floats, Ints
from d2dsim.channel.path_loss import PathLoss
from d2dsim.channel.propagation.gain import table_squared_m
from d2dsim.channel.propagation.interface import Listeners, Transmissions, linear
from d2dsim.channel.propagation.interference import listen
from d2dsim.channel.propagation.params import BLOCKED, CHANCE_CLEAR, CLEAR, TAG, ChannelParams
from d2dsim.channel.propagation.powered import Powered, typed
from d2dsim.channel.propagation.shadowing import draw_waves
from d2dsim.channel.propagation.threads import in_blocks
from d2dsim.channel.propagation.tree import by_wanted_spot, grow, plant
from d2dsim.channel.propagation.walls import wall_rows
from d2dsim.network.streams import keyed_uniform
from d2dsim.readers.recording import Snapshot
from d2dsim.scenario.radio import RadioSettings
from d2dsim.scenario.usage import unrecorded

_NEPERS_PER_DB = math.log(10) / 10
_OPENING = 0.35
_MOST_SHADOWING_DB = 9  # past this, no two moments describe the far field
_MISSED_LINK = 1e-5  # links by signal are not looked for where they are less likely than this
_LISTENERS_IN_A_BLOCK = 4096
_SPOTS_IN_A_BLOCK = 4096


class Modelled(Powered):
    """See `open_propagation`."""

    def __init__(
        self,
        radio: RadioSettings,
        model: PathLoss,
        people: Snapshot,
        key: int,
        lasting_key: int,
        wrap_m: tuple[float, float] | None,
        users_move: bool,
    ) -> None:
        assert people.xy_m is not None
        self.model, self._wrap_m = model, wrap_m
        nodes = np.zeros((len(people.ids), 4))
        nodes[:, :2], nodes[:, TAG] = people.xy_m, people.ids
        paths = ChannelParams(nodes, key, lasting_key | 1)
        if people.floor is not None:
            nodes[:, 2] = people.floor
            if len(nodes) and np.ptp(people.floor):
                floor_gain, height_m = linear(-radio.floor_loss_db), radio.floor_height_m
                paths = paths._replace(floor_gain=floor_gain, floor_height_m=height_m)
        if wrap_m:
            paths = paths._replace(width_m=float(wrap_m[0]), height_m=float(wrap_m[1]))
        if radio.walls:
            paths = paths._replace(walls=wall_rows(radio.walls, wrap_m))
        clear_sigma, blocked_sigma = (_NEPERS_PER_DB * db for db in model.shadowing_db)
        paths = paths._replace(clear_sigma=clear_sigma, blocked_sigma=blocked_sigma)
        super().__init__(radio, len(nodes), paths)

        self._has_far_field = max(model.shadowing_db) <= _MOST_SHADOWING_DB
        self._sources: dict[tuple[float, float], int] = {}
        self._low_m = np.array([column.min(initial=math.inf) for column in nodes.T[:3]])
        self._high_m = np.array([column.max(initial=-math.inf) for column in nodes.T[:3]])
        self._tabulate()
        if users_move and (self._paths.varies or unrecorded(radio).doppler_hz is not None):
            nodes[:, TAG] = _tags(nodes)

    def add_source(self, x_m: float, y_m: float) -> int:
        place = float(x_m), float(y_m)
        if place in self._sources:
            return self._sources[place]
        number = self._sources[place] = self.users + len(self._sources)
        if number == len(self._paths.nodes):  # room for many, so that the users are copied seldom
            nodes = np.vstack([self._paths.nodes, np.zeros((len(self._sources) + 15, 4))])
            self._change_paths(self._paths._replace(nodes=nodes))
        tag = int.from_bytes(hashlib.blake2b(repr(place).encode(), digest_size=6).digest()) + 2**52
        self._paths.nodes[number] = *place, 0, -tag if self._is_off_the_torus(*place) else tag
        row = self._paths.nodes[number, :TAG]
        if (row < self._low_m).any() or (row > self._high_m).any():
            self._low_m, self._high_m = np.minimum(self._low_m, row), np.maximum(self._high_m, row)
            self._tabulate()
        return number

    def powers(
        self, sent: Transmissions, listeners: Listeners, *, fading: bool = True
    ) -> tuple[Floats, Floats]:
        params, count = self.params if fading else self.steady_params, len(listeners.user)
        opening = _OPENING if self.radio.interference == "fast" and self._has_far_field else 0.0
        found = np.zeros(count), np.zeros(count)
        if not count or not len(sent.source):
            return found
        sent, listeners = typed(sent, listeners)
        forest, trees = plant(params.nodes, self.users, sent, listeners.group)
        if trees and opening:
            # Under shadowing a few lucky far transmitters can dominate, so more are taken singly.
            leaf_size = round(8 * 2 ** (max(self.model.shadowing_db) / 4)) if params.varies else 4
            sets = len(forest.sets)
            block = max(sets * _SPOTS_IN_A_BLOCK // len(sent.source), 1)
            in_blocks(lambda first, end: grow(forest, leaf_size, first, end), sets, block)
            visit = by_wanted_spot(forest.place, listeners.wanted)
        else:
            visit = np.arange(count)

        def fill(first: int, end: int) -> None:
            listen(params, forest, sent, listeners, visit, first, end, opening, *found)

        in_blocks(fill, count, _LISTENERS_IN_A_BLOCK)
        return found

    def warnings(self, shortest_link_m: float) -> list[str]:
        radio = unrecorded(self.radio)
        farthest_m = self.farthest_m() if self.model.valid_m[1] < math.inf else 0.0
        found = self.model.misuse(shortest_link_m, farthest_m, radio.frequency_hz)
        if radio.interference == "fast" and not self._has_far_field:
            found.append(
                f"With more than {_MOST_SHADOWING_DB} dB of shadowing, the run uses the exact sum "
                "of interference, which is slow for many users."
            )
        return found

    def farthest_m(self) -> float:
        """The largest distance between two users on the map, to within 2%."""
        if not self.users:
            return 0.0
        x, y = self._paths.nodes[: self.users, :2].T
        angles = np.arange(8) * np.pi / 8
        across_m = max(float(np.ptp(x * math.cos(a) + y * math.sin(a))) for a in angles)
        return min(across_m, math.hypot(*self._wrap_m) / 2) if self._wrap_m else across_m

    def reaches(self, power_dbm: float, u: Ints, v: Ints) -> Flags:
        """Whether these pairs have at least this mean power."""
        return self.mean_power_mw(u, v) >= linear(power_dbm)

    def reach_m(self, power_dbm: float) -> float:
        """The distance beyond which a pair is all but certain to get less than this power."""
        from scipy.special import ndtr

        paths = self._paths
        with np.errstate(divide="ignore"):
            clear, blocked = (
                ndtr(np.log(paths.table[:, column] / linear(power_dbm)) / (sigma or 1e-12))
                for column, sigma in ((CLEAR, paths.clear_sigma), (BLOCKED, paths.blocked_sigma))
            )
        chance = paths.table[:, CHANCE_CLEAR]
        likely = np.flatnonzero(chance * clear + (1 - chance) * blocked >= _MISSED_LINK)
        return float(self._distance_m[min(likely.max(initial=0) + 1, len(chance) - 1)])

    def _is_off_the_torus(self, x_m: float, y_m: float) -> bool:
        return bool(self._wrap_m) and not (
            0 <= x_m <= self._paths.width_m and 0 <= y_m <= self._paths.height_m
        )

    def _tabulate(self) -> None:
        """Make the table reach across all nodes."""
        paths, model = self._paths, self.model
        spans_m = np.maximum(self._high_m - self._low_m, 0) * (1, 1, paths.floor_height_m)
        squared_m = table_squared_m(float(np.linalg.norm(spans_m)))
        if len(squared_m) <= len(paths.table):
            return
        self._distance_m = distance_m = np.sqrt(squared_m)
        clear, blocked = (
            10 ** ((self.radio.tx_power_dbm - loss_db(distance_m)) / 10)
            for loss_db in (model.clear_db, model.blocked_db)
        )
        chance = model.chance_clear(distance_m)
        moments = [
            chance * clear**k * math.exp((k * paths.clear_sigma) ** 2 / 2)
            + (1 - chance) * blocked**k * math.exp((k * paths.blocked_sigma) ** 2 / 2)
            for k in (1, 2)
        ]
        varies = bool(paths.blocked_sigma or chance.min() < 1)
        paths = paths._replace(table=np.column_stack([clear, blocked, chance, *moments]))
        if varies and not paths.varies and (length_m := self.radio.decorrelation_m):
            waves = draw_waves(length_m, paths.lasting_key, self._wrap_m)
            paths = paths._replace(decorrelation_m=length_m, waves=waves)
        self._change_paths(paths._replace(varies=varies))


def _tags(nodes: Floats) -> Floats:
    """A hash of each row, as a whole number up to 2**52. Those above are for outside sources."""
    tags = nodes[:, TAG]
    for column in nodes.T[:3]:
        place = (column + 0.0).view(np.int64)  # adding 0 makes -0.0 and 0.0 alike
        tags = np.ceil(keyed_uniform(1, tags.astype(np.int64), place) * 2**52)
    return tags
