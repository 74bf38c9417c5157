"""The errors that RDFKB raises."""


class RDFKBError(Exception):
    """The base of every error that RDFKB raises."""


class ArgumentError(RDFKBError, ValueError):
    """An argument has a value that RDFKB cannot accept."""


class ReadOnlyError(RDFKBError):
    """A write reached a view, or a store opened with `read_only=True`."""


class ClosureTooLargeError(RDFKBError):
    """Reasoning would infer more triples than `max_inferred` allows."""
