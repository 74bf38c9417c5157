"""One opening of a file: loading its state, and saving what changes."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from rdflib.term import Node

from rdflib_rdfkb.index.terms import Terms
from rdflib_rdfkb.rules.saving import python_rules
from rdflib_rdfkb.state.options import Options
from rdflib_rdfkb.state.scope import Cover
from rdflib_rdfkb.storage import capture, closures, settings
from rdflib_rdfkb.storage.errors import damaged
from rdflib_rdfkb.storage.file import File
from rdflib_rdfkb.storage.replay import MALFORMED, replay
from rdflib_rdfkb.storage.writer import Writer, follow

if TYPE_CHECKING:
    from rdflib_rdfkb.storage.durable import DurableKnowledge


class Session:
    def __init__(self, path: str, create: bool, read_only: bool) -> None:
        self.file = File(path, create, read_only)
        # None while the next commit has to start a new stream.
        self._writer: Writer | None = None
        self._closures: list[Cover] = []

    def load(
        self, knowledge: DurableKnowledge, own: Options, kept: Collection[str], unnamed: Node | None
    ) -> bool:
        """Replace the state of `knowledge`, but for the options `kept` of `own`.

        A store that has had no file keeps its data too. Say whether all data is then in the file.
        """
        early = []
        if knowledge.path is None:
            early = Writer(knowledge.terms).write(capture.gather(knowledge, []))
        terms = Terms()
        try:
            stored, ids = replay(self.file.read(), terms)
            options = settings.adopt(stored.records["options"], own, kept)
            added, _ = replay([memoryview(piece) for piece in early], terms)
            merged = capture.merge(stored, added, unnamed)
            capture.install(knowledge, terms, options, merged or stored, python_rules(knowledge))
            if merged is None:
                closures.install(knowledge, stored)
                self._closures = list(knowledge.scopes)
        except MALFORMED as error:
            raise damaged(self.file.path, f"it does not follow the format: {error!r}") from error
        if merged is not None or not stored.records["options"]:
            return False
        if not options.read_only:
            self._writer = Writer(terms, stored, ids)
            follow(stored)
        return True

    def save(self, knowledge: DurableKnowledge, wanted: list[Cover]) -> None:
        """Append what has changed or, where the stream has grown wasteful, replace it."""
        closed = closures.settle(knowledge, wanted, [*self._closures, *knowledge.reasoned])
        self._closures = closed
        knowledge.reasoned.clear()
        contents = capture.gather(knowledge, closed, only_changed=True)
        # Detached meanwhile, since an exception leaves a writer unsure of what it has written.
        writer, self._writer = self._writer, None
        replacing = writer is None or not self.file.has_room_for(writer.estimate(contents))
        if writer is None or replacing:
            writer, contents = Writer(knowledge.terms), capture.gather(knowledge, closed)
        self.file.stage(writer.write(contents), replacing)
        follow(contents)
        self._writer = writer
        self.file.write()
