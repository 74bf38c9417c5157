"""Import of optional dependencies at the moment of use."""

import importlib
from types import ModuleType

from rdflib_rdfkb.errors import RDFKBError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RDFKBError(
            f"this needs the package {module.partition('.')[0]}, "
            f"which comes with the extra '{extra}': install rdflib-rdfkb[{extra}]"
        ) from error
