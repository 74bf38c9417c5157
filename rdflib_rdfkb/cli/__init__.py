"""The `rdfkb` command."""

import gc
import os
import sys


def main() -> None:
    # Imports are most of a short run. They make no garbage to collect, and nothing here
    # multiplies matrices, so NumPy need not start its threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    try:
        from rdflib_rdfkb.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # or Python inspects every object once more on its way out
    sys.exit(status)
