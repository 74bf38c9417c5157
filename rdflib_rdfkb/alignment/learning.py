"""What pairs of terms teach about words."""

from collections import Counter, defaultdict

from rdflib_rdfkb.alignment.blocking import Pair
from rdflib_rdfkb.alignment.lexicon import Lexicon, WordPair, omitted_word, swapped_words
from rdflib_rdfkb.alignment.names import Likeness, NameComparer
from rdflib_rdfkb.alignment.ontology import Kind
from rdflib_rdfkb.alignment.structure import Anchors

_SURE = 0.85
_PATTERN = 3


def learn_from_verdicts(lexicon: Lexicon, accepted: list[Pair], rejected: list[Pair]) -> None:
    """Carry the user's verdicts over to other pairs that differ in the same words."""
    compare = NameComparer(lexicon).compare
    confirmed: set[frozenset[str]] = set()
    for a, b in accepted:
        if not a.names or not b.names:
            continue
        likeness = compare(a, b)
        confirmed.update(map(frozenset, likeness.loose))
        names = likeness.source or a.names[0], likeness.target or b.names[0]
        if (swap := swapped_words(*names)) and not lexicon.contrasts(*swap):
            lexicon.relate(*swap, 0.95)
            confirmed.add(frozenset(swap))
        elif word := omitted_word(*names):
            lexicon.optional[word] = 1.0
            confirmed.add(frozenset([word]))
    for likeness in [compare(a, b) for a, b in rejected]:
        # Only where there is one difference is it plain what the user objects to.
        if len(likeness.loose) + len(likeness.omitted) != 1:
            continue
        if likeness.omitted:
            if frozenset(likeness.omitted) not in confirmed:
                lexicon.essential.update(likeness.omitted)
        elif frozenset(likeness.loose[0]) not in confirmed:
            lexicon.separate(*likeness.loose[0])


def learn_from_near_misses(
    lexicon: Lexicon, compared: dict[Pair, Likeness], matches: dict[Pair, float]
) -> bool:
    """Learn the words in which neighbouring, unmatched classes keep differing, if there are any."""
    anchors = Anchors(matches)
    matched = {term for pair, weight in matches.items() if weight >= _SURE for term in pair}
    swaps: dict[WordPair, set[frozenset[str]]] = defaultdict(set)
    omissions: dict[str, set[frozenset[str]]] = defaultdict(set)
    for (a, b), likeness in compared.items():
        ours, theirs = likeness.source, likeness.target
        if a.kind is not Kind.CLASS or a in matched or b in matched or not (ours and theirs):
            continue
        swap, word = swapped_words(ours, theirs), omitted_word(ours, theirs)
        if swap and all(map(str.isalpha, swap)) and anchors.above(a, b):
            swaps[swap].add(ours.bag & theirs.bag)
        elif word and word.isalpha() and anchors.above(a, b):
            omissions[word].add(ours.bag & theirs.bag)
    equivalent = [
        swap
        for swap in _unrivalled({swap: len(rests) for swap, rests in swaps.items()})
        if not lexicon.contrasts(*swap)
    ]
    optional = [
        word
        for word, rests in omissions.items()
        if len(rests) > max(_PATTERN, lexicon.distinguishes(word) / 2)
    ]
    for swap in equivalent:
        lexicon.relate(*swap, 0.85)
    for word in optional:
        lexicon.optional[word] = max(0.9, lexicon.optional.get(word, 0))
    return bool(equivalent or optional)


def _unrivalled(counts: dict[WordPair, int]) -> list[WordPair]:
    """The swaps that recur, at least twice as often as any other of either word."""
    best: Counter[tuple[int, str]] = Counter()
    close: Counter[tuple[int, str]] = Counter()
    for swap, count in sorted(counts.items(), key=lambda item: -item[1]):
        for key in enumerate(swap):
            best[key] = max(best[key], count)
            close[key] += 2 * count > best[key]
    return [
        swap
        for swap, count in counts.items()
        if count >= _PATTERN
        and all(best[key] == count and close[key] == 1 for key in enumerate(swap))
    ]
