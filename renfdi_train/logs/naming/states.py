"""Numbers for the words of a channel, where none are given."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from renfdi_train.logs.cells import is_empty, is_number, state_word

MOST_STATES = 32
# Below the numbered gears, and the usual ones in the order of the lever.
_GEARS = {word: float(-at) for at, word in enumerate("DNRPSBML")}


def are_states(words: Counter[str]) -> bool:
    """Rather than remarks, or a measurement with a mistyped cell."""
    figures = list(filter(is_number, words))
    small = all(each.isdigit() and int(each) < MOST_STATES for each in figures)
    plain = all(re.fullmatch(r"[^\[\]{}=]{1,32}", word) for word in words)
    recur = any(count > 1 for word, count in words.items() if word not in figures)
    return len(words) <= MOST_STATES and small and plain and (recur or _are_gears(words))


def _are_gears(words: Collection[str]) -> bool:
    return same_in_every_log(words) and any(word in _GEARS for word in words)


def same_in_every_log(words: Iterable[str]) -> bool:
    """Whether their numbers do not depend on which other words a log holds."""
    return all(word in _GEARS or word.isdigit() for word in words)


def numbered(words: Collection[str]) -> dict[str, float]:
    """Gears and figures keep their places, and other words follow in alphabetical order."""
    known = {word: _GEARS[word] for word in words if word in _GEARS}
    known |= {word: float(word) for word in words if word.isdigit()}
    first = max(known.values(), default=-1.0) + 1
    known |= {word: first + at for at, word in enumerate(sorted({*words} - {*known}))}
    return dict(sorted(known.items(), key=lambda item: item[1]))


def words_in(column: Sequence[str]) -> Counter[str]:
    words = Counter[str]()
    for cell, count in Counter(column).items():
        if not is_empty(cell) and (word := state_word(cell)) != "nan":
            words[word] += count
    return words
