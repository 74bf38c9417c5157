"""The undo log behind `rollback` and behind every all-or-nothing operation."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Journal:
    """Whoever changes state first records how to undo the change, if `recording`.

    Nothing is recorded before the first commit outside `atomic`, since the state to go back
    to is then the empty one. A program that never commits therefore keeps no log.
    """

    def __init__(self) -> None:
        self.recording = False
        self.committed = False
        self._undo: list[Callable[[], object]] = []
        self._depth = 0

    @property
    def changed(self) -> bool:
        """Whether there is anything to roll back to the last commit."""
        return bool(self._undo)

    def record(self, undo: Callable[[], object]) -> None:
        if self.recording:
            self._undo.append(undo)

    def commit(self) -> None:
        self._undo.clear()
        self.committed = self.recording = True

    def undo(self, to: int = 0) -> None:
        recording, self.recording = self.recording, False
        try:
            while len(self._undo) > to:
                self._undo[-1]()  # an undo may be repeated, so it stays until it has run
                self._undo.pop()
        finally:
            self.recording = recording

    @contextmanager
    def atomic(self) -> Iterator[None]:
        mark, depth = len(self._undo), self._depth
        try:
            self._depth, self.recording = depth + 1, True
            yield
        except BaseException:
            self.undo(mark)
            raise
        finally:
            self._depth = depth
            if not depth and not self.committed:
                self.recording = False
                self._undo.clear()
