"""Exact probabilistic queries over data in SQLite, DuckDB, PostgreSQL or Spark."""

from rdflib_rdfkb.sql.knowledge_base import SQLKnowledgeBase

__all__ = ["SQLKnowledgeBase"]
