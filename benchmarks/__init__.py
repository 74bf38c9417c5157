"""Benchmarks: RDFKB beside its peers, in one run. Run `python -m benchmarks --help`."""
