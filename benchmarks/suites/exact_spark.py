"""Query mixes per hour of probabilistic LUBM on Spark, with two local cores."""

from benchmarks.data import scratch
from benchmarks.engines import spark_session
from benchmarks.harness import heading, row
from benchmarks.probabilistic import measure_engine

ONLY_BY_NAME = True


def run() -> None:
    heading("Ten queries in random order, every row read")
    row("engine", "generate, load", "mixes per hour")
    session = spark_session(scratch() / "warehouse")
    try:
        measure_engine("Spark", session, 1)
    finally:
        session.stop()
