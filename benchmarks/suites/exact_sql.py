"""Query mixes per hour of probabilistic LUBM on SQLite, DuckDB and PostgreSQL."""

import sqlite3

from benchmarks.engines import postgresql_server
from benchmarks.harness import heading, row
from benchmarks.probabilistic import measure_engine


def run() -> None:
    import duckdb
    import psycopg

    heading("Ten queries in random order, every row read")
    row("engine", "generate, load", "mixes per hour")
    measure_engine("SQLite", sqlite3.connect(":memory:"), 1)
    measure_engine("DuckDB", duckdb.connect(), 1)
    with postgresql_server() as uri, psycopg.connect(uri) as connection:
        measure_engine("PostgreSQL", connection, 1)
