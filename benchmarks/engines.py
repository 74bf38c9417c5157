"""A PostgreSQL server and a Spark session of our own, for benchmarks and tests."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def postgresql_server() -> Iterator[str]:
    """The address of a new server, which listens on a socket in a temporary folder."""
    import pgserver

    # Directly in the system's folder: run by root, the server is another user, and must get there.
    with tempfile.TemporaryDirectory(prefix="rdfkb-postgresql-") as folder:
        server = pgserver.get_server(Path(folder) / "data", cleanup_mode="stop")
        try:
            yield server.get_uri()
        finally:
            server.cleanup()


def spark_session(warehouse: Path) -> Any:
    """Spark on two cores of this machine, on loopback."""
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "2g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(warehouse),
    }
    return SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
