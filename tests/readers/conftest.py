import pytest

from d2dsim.errors import InputError
from d2dsim.readers import read_recording
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Write text or bytes to a file, or take a path, and read it with some network settings."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, kind="positions", *, window=None, busiest=None, interval_s=10, **settings):
        path = content
        if isinstance(content, str | bytes):
            path = folder / "data.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = NetworkSettings(kind=kind, file=str(path), **settings)
        rounds = RoundSettings(window=window, busiest=busiest, interval_s=interval_s)
        return read_recording(settings, rounds)

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*args, **settings):
        with pytest.raises(InputError) as caught:
            read(*args, **settings)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def contents():
    """All that a recording holds, apart from its account of the file, as plain values."""

    def plain(snapshot, name, value):
        if name == "path":
            return [value(user).tolist() for user in snapshot.ids]
        return value if name == "time" else value.tolist()

    def contents(recording):
        snapshots = [
            {k: plain(s, k, v) for k, v in vars(s).items() if v is not None}
            for s in recording.snapshots
        ]
        return list(recording.labels), list(recording.buildings), recording.floors, snapshots

    return contents


@pytest.fixture(scope="session")
def links_of():
    """A snapshot's links by the labels of their ends, each with one field's value or None."""

    def links_of(recording, field="weight", at=0):
        snapshot = recording.snapshots[at]
        label = [recording.labels[user] for user in snapshot.ids]
        values = getattr(snapshot, field)
        return {
            (label[u], label[v]): None if values is None else values[i].tolist()
            for i, (u, v) in enumerate(zip(snapshot.u, snapshot.v, strict=True))
        }

    return links_of
