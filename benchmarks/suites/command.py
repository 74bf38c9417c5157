"""How long `rdfkb query` takes on a small file, start-up included."""

import os
import statistics
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

from benchmarks.data import scratch
from benchmarks.harness import check, duration, goal, row, timed

_SMALL = Path(__file__).resolve().parents[2] / "examples" / "plant" / "plant.ttl"
_QUERY = "SELECT ?machine { ?machine ex:feeds ex:boiler }"
_ROUNDS = 15


def run() -> None:
    # Both sides read compiled modules, as after an ordinary install, whatever the checkout holds.
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(scratch() / "compiled")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    output_of = partial(subprocess.check_output, env=environment, text=True)
    peer = partial(output_of, [sys.executable, "-c", "import rdflib.plugins.sparql"])
    ours = partial(
        output_of, [Path(sysconfig.get_path("scripts"), "rdfkb"), "query", _QUERY, _SMALL]
    )

    peer()
    check(
        sorted(ours().split()[2:]) == ["ex:filter", "ex:pump"], "the machines that feed the boiler"
    )
    rounds = [(timed(peer)[0], timed(ours)[0]) for _ in range(_ROUNDS)]
    peer_time, our_time = map(statistics.median, zip(*rounds, strict=True))
    row('python -c "import rdflib.plugins.sparql"', duration(peer_time))
    row("rdfkb query", duration(our_time))
    goal("rdfkb query / import", our_time / peer_time, at_most=2)
