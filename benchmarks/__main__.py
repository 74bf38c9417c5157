"""Run benchmark suites: `python -m benchmarks [SUITE ...]`."""

import argparse
import importlib
import os
import pkgutil
import platform

from benchmarks import harness, suites


def main() -> None:
    names = sorted(module.name for module in pkgutil.iter_modules(suites.__path__))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(names)}")
    chosen = parser.parse_args().suites
    if unknown := set(chosen) - set(names):
        parser.error(f"no such suite: {', '.join(sorted(unknown))}")
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for name in chosen or names:
        suite = importlib.import_module(f"benchmarks.suites.{name}")
        if chosen or not getattr(suite, "ONLY_BY_NAME", False):
            print(f"\n# {name}: {(suite.__doc__ or '').splitlines()[0]}", flush=True)
            suite.run()
    print(f"\nGoals missed: {'; '.join(harness.missed) or 'none'}")


if __name__ == "__main__":
    main()
