"""The installed command, run as users run it."""

import os
import re
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

SCRIPTS = sysconfig.get_path("scripts")
RDFKB = str(Path(SCRIPTS) / "rdfkb")


@contextmanager
def served(*arguments, **environment):
    """The URL of `rdfkb serve` on a free port of loopback."""
    with subprocess.Popen(
        [RDFKB, "serve", *map(str, arguments), "--port", "0"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
    ) as server:
        try:
            greeting = server.stderr.readline()
            url = re.search(r"serving at (http://127\.0\.0\.1:\d+/)", greeting)
            assert url, greeting + server.stderr.read()
            yield url[1]
        finally:
            server.terminate()
            try:
                messages = server.communicate(timeout=30)[1]
            finally:
                server.kill()
    assert (server.returncode, messages) == (0, "")
