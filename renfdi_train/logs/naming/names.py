"""Channel names: from a column's label to its name and unit, and from a request to a column."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs.naming.units import is_unit
from renfdi_train.logs.table import Heading, Table

Place = tuple[int, int]
"""The index of a table, and of a column in it."""

_BRACKETED = re.compile(r"(.*?\S)(\s*)(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_POSITION = re.compile(r"(.+)#([1-9]\d*)")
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


def qualified(plain: Heading, *within: str) -> Heading:
    """The heading of a signal within a message, a device or a group, the outermost first. It
    answers to its name after any of those, and its label has them all."""
    parts = list(dict.fromkeys(filter(None, within)))
    some = (each for count in range(len(parts)) for each in combinations(parts, count + 1))
    aliases = plain.label, *(".".join([*each, plain.name]) for each in some)
    return replace(plain, label=aliases[-1], aliases=aliases)


def of_topic(topic: str, field: str) -> Heading:
    """Fields such as `x` come in many topics, so they are listed with theirs."""
    found = qualified(Heading(field, field), topic)
    aliases = *found.aliases, found.label.lstrip("/")
    return replace(found, aliases=aliases, origin=found.label, by_label=True)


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


class MissingChannelError(InputError):
    """A log has no channel of some name."""


class AmbiguousChannelError(InputError):
    """It has several."""


class Catalogue:
    """The columns of one log, each under a name of its own."""

    def __init__(self, source: str, tables: Sequence[Table]) -> None:
        self.source, self.tables = source, tables
        self.left_out = {name: why for table in tables for name, why in table.left_out.items()}
        self._written = written = {
            (t, c): each for t, table in enumerate(tables) for c, each in enumerate(table.headings)
        }
        self.headings = dict(zip(written, _distinct(list(written.values())), strict=True))
        # From the strictest way to match a request to the most lenient.
        self._indices = [
            _index(self.headings, lambda each: [each.name]),
            _index(written, lambda each: [each.label, *each.aliases]),
            _index(written, lambda each: [each.name]),
            _index(written, lambda each: map(folded, [each.label, *each.aliases])),
            _index(written, lambda each: [folded(each.name)]),
            _index(written, lambda each: [folded(re.sub(r"\([^()]*\)\s*$", "", each.name))]),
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

    def find(self, name: str, origin: str = "") -> Place:
        """With the `origin` that the name had in another log, only that very signal will do."""
        places = self.matches(name) or self._by_position(name)
        if not places:
            raise MissingChannelError(f"{self.source} has no channel {name!r}. {self._hint(name)}")
        if origin and all(origins := [self.origin(name, place) for place in places]):
            places = [place for place, its in zip(places, origins, strict=True) if its == origin]
            if not places:
                raise InputError(
                    f"{self.source}: {name!r} is {origins[0]} here, but was {origin} in the first "
                    "log of training. Give a log with that signal, or train with the other's name."
                )
        if len(places) > 1:
            raise AmbiguousChannelError(
                f"{self.source} has {len(places)} channels that {name!r} could mean. "
                f"Choose from {self._choices(places)}."
            )
        if self.tables[places[0][0]].empty:
            raise MissingChannelError(
                f"{self.source} has no frame with {self._written[places[0]].label!r}. "
                "Check that it was recorded."
            )
        if reason := self._written[places[0]].left_out:
            raise InputError(f"{self.source}: {name!r} cannot be read, as {reason}.")
        return places[0]

    def _hint(self, name: str) -> str:
        asked = folded(name).lstrip("/")
        for other, why in self.left_out.items():
            own = folded(other).lstrip("/")
            if f".{own}".endswith(f".{asked}") or asked.startswith((f"{own}.", f"{own}[")):
                return f"{other!r} is left out, as {why}."
        known = (h.name for (t, c), h in self.headings.items() if c != self.tables[t].clock)
        return suggestion(name, list(known))

    def origin(self, name: str, place: Place) -> str:
        """What tells this signal from one that the name may find in another log, if anything."""
        written = self._written[place]
        if name != written.name and (position := _POSITION.fullmatch(name)):
            count = len(self.matches(position[1]))
            return written.origin or (f"number {position[2]} of {count}" if count else "")
        return written.origin

    def _by_position(self, name: str) -> list[Place]:
        """`speed#2`, of columns that have better names."""
        position = _POSITION.fullmatch(name)
        if not position or not (places := self._indices[2].get(position[1])):
            return []
        if any(self.tables[table].may_move for table, _ in places):
            raise InputError(
                f"{self.source}: {name!r} could be another signal in each log. "
                f"Choose from {self._choices(places)}."
            )
        return places[int(position[2]) - 1 :][:1]

    def _choices(self, places: Sequence[Place]) -> str:
        return ", ".join(repr(self.headings[place].name) for place in places[:20])

    def find_all(self, names: Sequence[str], origins: Mapping[str, str] = {}) -> list[Place]:
        asked: dict[Place, str] = {}
        for name in names:
            if (place := self.find(name, origins.get(name, ""))) in asked:
                raise InputError(
                    f"{self.source}: {asked[place]!r} and {name!r} are the same channel. "
                    "Name it once."
                )
            asked[place] = name
        return list(asked)

    def expand(self, pattern: str, clocks: set[Place]) -> list[str]:
        """The names that FIRST..LAST or a pattern with * and ? stands for, bar time columns."""
        places = [place for place in self.headings if not self.tables[place[0]].empty]
        first, dots, last = pattern.partition("..")
        if self.matches(pattern) or not (dots or re.search(r"[*?]", pattern)):
            self.find(pattern)
            return [pattern]
        if dots:
            chosen = places[places.index(self.find(first)) : places.index(self.find(last)) + 1]
        else:
            wild = re.escape(re.sub(r"\*+", "*", pattern)).replace(r"\*", ".*").replace(r"\?", ".")
            chosen = [
                p
                for p in places
                if any(re.fullmatch(wild, h[p].name, re.I) for h in (self.headings, self._written))
            ]
        chosen = [place for place in chosen if not self._written[place].left_out]
        if names := [self.headings[place].name for place in chosen if place not in clocks]:
            return names
        raise InputError(
            f"{self.source} has no channel in {pattern!r}. `renfdi inspect` lists them in order."
        )


def _distinct(headings: list[Heading]) -> list[Heading]:
    """Columns that share a name go by their whole label, or else as label#1, label#2."""
    names = Counter(each.name for each in headings)
    labels = Counter(each.label for each in headings)
    seen: Counter[str] = Counter()
    result = []
    for each in headings:
        seen[_stem(each)] += 1
        if names[each.name] == 1 and not each.by_label:
            result.append(each)
        elif labels[each.label] == 1:
            result.append(replace(each, name=readable(each.label)))
        else:
            result.append(replace(each, name=f"{_stem(each)}#{seen[_stem(each)]}"))
    return result


def _stem(heading: Heading) -> str:
    return readable(heading.label) if heading.aliases else heading.name


def _index(
    headings: dict[Place, Heading], keys: Callable[[Heading], Iterable[str]]
) -> dict[str, list[Place]]:
    index = defaultdict(list)
    for place, each in headings.items():
        for key in set(keys(each)):
            index[key].append(place)
    return dict(index)
