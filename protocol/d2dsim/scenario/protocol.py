"""The `[protocol]` and `[discovery]` tables."""

from typing import Annotated, Any, Literal

from pydantic import Field

from d2dsim.scenario.base import Count, Milliseconds, Table, key


class ProtocolSettings(Table):
    """The rules that every user follows."""

    name: str | type = key(
        "greedy",
        "`greedy` (the paper), `adaptive`, `link-aware`, `augmenting`, `any-free` or "
        '"my_module:MyProtocol".',
    )
    tie_break: Literal["id", "hash", "degree"] = key(
        "id", "Order among links of equal weight. `degree` by default for `augmenting`."
    )
    max_retries: Annotated[Count, Field(le=100_000)] | Literal["unlimited"] = key(
        10, 'Unanswered repeats in a row before a link is given up, or "unlimited".'
    )
    deadline_s: Annotated[float, Field(ge=0, le=3.2e7)] | None = key(
        None, "The handshake is cut off here."
    )
    timeout_ms: Annotated[Milliseconds, Field(ge=0.001)] | None = key(
        None,
        "Shortest wait for an answer. Unset: a little over the channel's longest round trip, "
        "and 20 with CSMA.",
    )
    backoff_doublings: Annotated[Count, Field(le=10)] = key(
        3, "Repeat k waits the timeout times 1 + U x 2^min(k, this), U uniform on 0 to 1."
    )
    start_window_ms: Milliseconds | None = key(
        None, "Each user starts at a random time from 0 to this. Unset: 0, and 10 with CSMA."
    )
    capacity: Annotated[Count, Field(ge=1)] = key(1, "Most partners that a user can have.")
    passes: Annotated[Count, Field(le=100)] = key(3, "Passes of local swaps, for `augmenting`.")
    options: dict[str, Any] = key({}, "Free keys for a protocol of your own.")

    @classmethod
    def dependent_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"tie_break": "degree"} if given.get("name") == "augmenting" else {}


class DiscoverySettings(Table):
    """Users learn their neighbours from beacons before the handshake."""

    beacons: Annotated[Count, Field(ge=1, le=1000)] = key(3, "Beacons that each user sends.")
    period_ms: Annotated[Milliseconds, Field(ge=0.001)] = key(
        100.0, "Each beacon is sent at a random time within a period of this length."
    )
