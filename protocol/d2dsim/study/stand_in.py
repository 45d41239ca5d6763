"""A graph or an array that takes the place of the scenario's network in every run of a study."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from d2dsim import readers
from d2dsim.errors import InputError
from d2dsim.executors.choice import InputFile
from d2dsim.readers.recording import Recording
from d2dsim.study.fingerprint import pickled

STAND_IN_FILE = "input/network.graphml"


@dataclass(frozen=True)
class StandIn:
    sent: InputFile  # the pickled object, under the digest of `graphml`
    graphml: bytes  # what was read of it: unlike a pickle, the same for the same network

    @classmethod
    def of(cls, network: Any, recording: Recording) -> Self:
        with tempfile.TemporaryDirectory(prefix="d2dsim-") as folder:
            readers.write_graph(recording, path := Path(folder, "network.graphml"))
            graphml = path.read_bytes()
        try:
            data = pickled(network, ())
        except Exception as error:
            raise InputError(f"network holds something that cannot be sent ({error})") from None
        return cls(InputFile(hashlib.sha256(graphml).hexdigest(), data), graphml)
