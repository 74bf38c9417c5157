"""The rounds in which names and structure settle on a one-to-one alignment."""

from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from rdflib_rdfkb.alignment.blocking import Pair, similar_pairs
from rdflib_rdfkb.alignment.lexicon import Lexicon, WordPair, omitted_word, swapped_words
from rdflib_rdfkb.alignment.model import PRIOR, Floats, evidence, fit
from rdflib_rdfkb.alignment.names import Likeness, NameComparer
from rdflib_rdfkb.alignment.ontology import Kind, Term
from rdflib_rdfkb.alignment.structure import Anchors

_ROUNDS = 3
_ANCHOR = 0.5
_SURE = 0.85
# Pairs with names less alike than this are kept only where structure suggests them.
_WORTH_KEEPING = 0.3


class Search:
    """One run of the matcher."""

    def __init__(
        self, source: list[Term], target: list[Term], accepted: list[Pair], rejected: list[Pair]
    ) -> None:
        self._source, self._target = source, target
        self._verdicts = dict.fromkeys(accepted, 1.0) | dict.fromkeys(rejected, 0.0)
        theirs = {term.iri: term for term in target}
        shared = [(term, theirs[term.iri]) for term in source if term.iri in theirs]
        self._settled = dict.fromkeys(shared + accepted, 1.0)
        self._taken = {term for pair in self._settled for term in pair}
        self._lexicon = Lexicon(source, target)
        self._comparer = NameComparer(self._lexicon)
        self._likeness: dict[Pair, Likeness] = {}
        self._learn_words(accepted, rejected)

    def run(self, min_confidence: float) -> dict[Pair, float]:
        """The new matches and their confidences."""
        compared = self._compare_names()
        anchors = self._anchors(Anchors(self._settled))
        if self._learn_recurring_swaps(compared, anchors):
            self._compare_names()
        for _ in range(_ROUNDS):
            anchors = self._anchors(self._expand(anchors))
        return self._select(self._expand(anchors), min_confidence)

    def _learn_words(self, accepted: list[Pair], rejected: list[Pair]) -> None:
        """Carry the user's verdicts over to other pairs that differ in the same words."""
        lexicon = self._lexicon
        confirmed: set[frozenset[str]] = set()
        for a, b in accepted:
            likeness = self._comparer.compare(a, b)
            confirmed.update(map(frozenset, likeness.loose))
            if not a.names or not b.names:
                continue
            names = likeness.source or a.names[0], likeness.target or b.names[0]
            if swap := swapped_words(*names):
                if not lexicon.contrasts(*swap):
                    lexicon.relate(*swap, 0.95)
                    confirmed.add(frozenset(swap))
            elif word := omitted_word(*names):
                lexicon.optional[word] = 1.0
                confirmed.add(frozenset([word]))
        doubted = [self._comparer.compare(a, b) for a, b in rejected]
        for likeness in doubted:
            # Only where there is one difference is it plain what the user objects to.
            if len(likeness.loose) + len(likeness.omitted) == 1:
                words = likeness.omitted or likeness.loose[0]
                if frozenset(words) in confirmed:
                    continue
                if likeness.loose:
                    lexicon.separate(*likeness.loose[0])
                else:
                    lexicon.essential.update(words)

    def _compare_names(self) -> dict[Pair, Likeness]:
        pairs = self._open(similar_pairs(self._source, self._target, self._lexicon))
        compared = {pair: self._comparer.compare(*pair) for pair in pairs}
        self._likeness = {pair: x for pair, x in compared.items() if x.score >= _WORTH_KEEPING}
        return compared

    def _open(self, pairs: Iterable[Pair]) -> list[Pair]:
        """The pairs that may be proposed."""
        return [
            (a, b)
            for a, b in pairs
            if a.kind is b.kind
            and {a.takes_literals, b.takes_literals} != {True, False}
            and a not in self._taken
            and b not in self._taken
            and (a, b) not in self._verdicts
        ]

    def _learn_recurring_swaps(
        self, compared: dict[Pair, Likeness], matches: dict[Pair, float]
    ) -> bool:
        """Relate two words if neighbouring unmatched classes keep differing in just those."""
        anchors = Anchors(matches)
        matched = {term for pair, weight in matches.items() if weight >= _SURE for term in pair}
        frames: dict[WordPair, set[frozenset[str]]] = defaultdict(set)
        for (a, b), likeness in compared.items():
            ours, theirs = likeness.source, likeness.target
            if a.kind is not Kind.CLASS or a in matched or b in matched or not (ours and theirs):
                continue
            swap = swapped_words(ours, theirs)
            if swap and all(map(str.isalpha, swap)) and anchors.above(a, b):
                frames[swap].add(ours.bag & theirs.bag)
        counts = {swap: len(found) for swap, found in frames.items()}
        # A swap is believed only if it is clearly the commonest for both of its words.
        close: Counter[tuple[int, str]] = Counter()
        best: Counter[tuple[int, str]] = Counter()
        for swap, count in sorted(counts.items(), key=lambda item: -item[1]):
            for key in enumerate(swap):
                best[key] = max(best[key], count)
                close[key] += 2 * count > best[key]
        learned = [
            swap
            for swap, count in counts.items()
            if count >= 3
            and all(best[key] == count and close[key] == 1 for key in enumerate(swap))
            and not self._lexicon.contrasts(*swap)
        ]
        for swap in learned:
            self._lexicon.relate(*swap, 0.85)
        return bool(learned)

    def _anchors(self, anchors: Anchors) -> dict[Pair, float]:
        return self._select(anchors, _ANCHOR) | self._settled

    def _expand(self, matches: dict[Pair, float]) -> Anchors:
        anchors = Anchors(matches)
        for pair in self._open(anchors.neighbours(self._source, self._target)):
            if pair not in self._likeness:
                self._likeness[pair] = self._comparer.compare(*pair)
        return anchors

    def _features(self, likeness: dict[Pair, Likeness], anchors: Anchors) -> Floats:
        rows = [evidence(a, b, each, anchors) for (a, b), each in likeness.items()]
        return np.array(rows, dtype=np.float64).reshape(-1, len(PRIOR))

    def _select(self, anchors: Anchors, min_confidence: float) -> dict[Pair, float]:
        """Take the likeliest pairs first. Each shares its chance with its rivals."""
        judged = {pair: self._comparer.compare(*pair) for pair in self._verdicts}
        weights = fit(self._features(judged, anchors), np.array(list(self._verdicts.values())))
        logits = (self._features(self._likeness, anchors) * weights).sum(axis=1)
        odds = dict(zip(self._likeness, np.exp(logits).tolist(), strict=True))
        ranked = sorted(odds, key=lambda pair: (-odds[pair], str(pair[0].iri), str(pair[1].iri)))
        options: dict[Term, list[Pair]] = defaultdict(list)
        for pair in ranked:
            for term in pair:
                options[term].append(pair)
        matches: dict[Pair, float] = {}
        taken: set[Term] = set()
        for pair in ranked:
            if odds[pair] / (1 + odds[pair]) < min_confidence:
                break
            if not taken.isdisjoint(pair):
                continue
            least = self._likeness[pair].score * 0.97
            rivals = sum(
                odds[other]
                for term in pair
                for other in options[term]
                if other != pair
                and taken.isdisjoint(other)
                and self._likeness[other].score >= least
            )
            confidence = odds[pair] / (1 + odds[pair] + rivals)
            if confidence >= min_confidence:
                matches[pair] = confidence
                taken.update(pair)
        return matches
