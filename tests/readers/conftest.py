import pytest

from d2dsim.errors import InputError
from d2dsim.readers import read_recording
from d2dsim.scenario.network import NetworkSettings
from d2dsim.scenario.rounds import RoundSettings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Write text or bytes to a file, or take a path, and read it with some network settings."""
    folder = tmp_path_factory.mktemp("files")

    def read(content, kind="positions", *, window=None, busiest=None, **settings):
        path = content
        if isinstance(content, str | bytes):
            path = folder / "data.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = NetworkSettings(kind=kind, file=str(path), **settings)
        return read_recording(settings, RoundSettings(window=window, busiest=busiest))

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

    def contents(recording):
        snapshots = [
            {k: v if k == "time" else v.tolist() for k, v in vars(s).items() if v is not None}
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
            (label[u], label[v]): None if values is None else values[i]
            for i, (u, v) in enumerate(zip(snapshot.u, snapshot.v, strict=True))
        }

    return links_of
