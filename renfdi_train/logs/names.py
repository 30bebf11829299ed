"""Channel names: from a column's label to its name and unit, and from a request to a column."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs.table import Heading, Table
from renfdi_train.logs.units import is_unit

Place = tuple[int, int]
"""The index of a table, and of a column in it."""

_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_SPELLED_OUT = re.compile(r"(.*\S) (?:/|in) (\S+)")


def heading(label: str, unit: str = "") -> Heading:
    """The heading of a column with this label, from which a unit is split off."""
    name, unit = readable(label), readable(unit)
    if unit[:1] + unit[-1:] in ("[]", "()"):
        unit = unit[1:-1].strip()
    if match := _BRACKETED.fullmatch(name):
        stem, blank, square, rounded = match.groups()
        inside = (square or rounded or "").strip()
        is_index = inside.isdigit() and (not blank or inside != "1")
        if not is_index and (square is not None or is_unit(inside)):
            name, unit = stem, unit or inside
    elif (match := _SPELLED_OUT.fullmatch(name)) and is_unit(match[2]) and match[2] != "1":
        name, unit = match[1], unit or match[2]
    return Heading(label, name, "" if unit == "-" else unit)


def unnamed(column: int) -> str:
    """The name of a column that has none."""
    return f"c{column + 1}"


def readable(text: str) -> str:
    """One line without control codes, with UTF-8 that was once read as cp1252 put right."""
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()
    text = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(letter for letter in text if letter.isprintable())


def folded(name: str) -> str:
    """What is left of a name without its letter case and spacing."""
    text = unicodedata.normalize("NFKC", readable(name)).casefold()
    text = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])|_", " ", text)
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(text.split()))  # "a1 2" is not "a12".


class Catalogue:
    """The columns of one log, each under a name of its own."""

    def __init__(self, source: str, tables: Sequence[Table]) -> None:
        self.source = source
        written = {
            (t, c): each for t, table in enumerate(tables) for c, each in enumerate(table.headings)
        }
        self.headings = dict(zip(written, _distinct(list(written.values())), strict=True))
        # From the strictest way to match a request to the most lenient.
        self._indices = [
            _index(self.headings, lambda each: each.name),
            _index(written, lambda each: each.label),
            _index(written, lambda each: each.name),
            _index(written, lambda each: folded(each.label)),
            _index(written, lambda each: folded(each.name)),
            _index(written, lambda each: folded(re.sub(r"\([^()]*\)\s*$", "", each.name))),
        ]

    def matches(self, name: str) -> list[Place]:
        """The columns that fit a name best."""
        asked = heading(name)
        keys = [name, name, name]
        if name not in ("t", "T"):  # Time and temperature.
            keys += [
                folded(name),
                folded(asked.name if is_unit(asked.unit) else name),
                folded(name),
            ]
        found = (index.get(key) for index, key in zip(self._indices, keys, strict=False))
        return next(filter(None, found), [])

    def find(self, name: str) -> Place:
        places = self.matches(name)
        if not places:
            hint = suggestion(name, [each.name for each in self.headings.values()])
            raise InputError(f"{self.source} has no channel {name!r}. {hint}")
        if len(places) > 1:
            choices = ", ".join(repr(self.headings[place].name) for place in places[:20])
            raise InputError(
                f"{self.source} has {len(places)} channels that {name!r} could mean. "
                f"Choose from {choices}."
            )
        return places[0]

    def find_all(self, names: Sequence[str]) -> list[Place]:
        asked: dict[Place, str] = {}
        for name in names:
            if (place := self.find(name)) in asked:
                raise InputError(
                    f"{self.source}: {asked[place]!r} and {name!r} are the same channel. "
                    "Name it once."
                )
            asked[place] = name
        return list(asked)

    def expand(self, pattern: str, clocks: set[Place]) -> list[str]:
        """The names that FIRST..LAST or a pattern with * and ? stands for, bar time columns."""
        places = list(self.headings)
        first, dots, last = pattern.partition("..")
        if self.matches(pattern) or not (dots or re.search(r"[*?]", pattern)):
            self.find(pattern)
            return [pattern]
        if dots:
            chosen = places[places.index(self.find(first)) : places.index(self.find(last)) + 1]
        else:
            wild = re.escape(re.sub(r"\*+", "*", pattern)).replace(r"\*", ".*").replace(r"\?", ".")
            chosen = [p for p in places if re.fullmatch(wild, self.headings[p].name, re.I)]
        if names := [self.headings[place].name for place in chosen if place not in clocks]:
            return names
        raise InputError(
            f"{self.source} has no channel in {pattern!r}. `renfdi inspect` lists them in order."
        )


def _distinct(headings: list[Heading]) -> list[Heading]:
    """Columns that share a name go by their whole label, or else as name#1, name#2."""
    names = Counter(each.name for each in headings)
    labels = Counter(each.label for each in headings)
    seen: Counter[str] = Counter()
    result = []
    for each in headings:
        seen[each.name] += 1
        if names[each.name] == 1:
            result.append(each)
        elif labels[each.label] == 1:
            result.append(replace(each, name=readable(each.label)))
        else:
            result.append(replace(each, name=f"{each.name}#{seen[each.name]}"))
    return result


def _index(headings: dict[Place, Heading], key: Callable[[Heading], str]) -> dict[str, list[Place]]:
    index = defaultdict(list)
    for place, each in headings.items():
        index[key(each)].append(place)
    return index
