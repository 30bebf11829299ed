"""The decision layer's constants as the C struct holds them, from their declarations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renfdi_codegen.bank import Bank, Channel
from renfdi_codegen.bank.declaration import Axis, Constant, Declared, Numbers
from renfdi_codegen.format.identifiers import identifiers


@dataclass(frozen=True)
class Entry:
    """One number of the struct."""

    name: str  # Of its constant.
    index: tuple[int, ...]  # Within that.
    value: np.number
    path: str  # In C.
    label: str  # A unique identifier.
    remark: str
    signals: tuple[int, ...]  # The one that it is about, if any, and then its source.


@dataclass(frozen=True)
class Detector:
    channel: Channel
    entries: list[Entry]


@dataclass(frozen=True)
class Member:
    """What is not a part of one signal's detector. A matrix of links holds those that it has."""

    name: str
    shape: tuple[int, ...]
    entries: list[Entry]


class Calibration:
    """An array `detector[]` with the constants of each signal, and then the other constants."""

    empty_links = True  # Whether a matrix without links still has a member.

    def __init__(self, bank: Bank, stored: Declared) -> None:
        """`stored` are the bank's constants, as floats or as the integers of fixed point."""
        self._bank, self._stored, self._constants = bank, stored, bank.decision.needed()
        self._words = identifiers([channel.name for channel in bank.channels])
        self.detector_members = self._over(("signal",), ("sensor",))

    def detector_order(self) -> list[tuple[Channel, int]]:
        """Each detector's channel, and its index in the constants. The sensors' come first, so
        that their places are those of the output."""
        channels, first = self._bank.channels, len(self._bank.inputs)
        return [(channels[j], j) for j in (*range(first, len(channels)), *range(first))]

    def grouped(self) -> list[str]:
        """The constants that are in arrays of structs."""
        return self.detector_members

    def grouped_entries(self) -> Iterator[Entry]:
        for detector in self.detectors:
            yield from detector.entries

    @cached_property
    def detectors(self) -> list[Detector]:
        return [
            Detector(
                channel,
                [self._entry(n, (at,), f"detector[{k}].{n}") for n in self.detector_members],
            )
            for k, (channel, at) in enumerate(self.detector_order())
        ]

    @cached_property
    def shared(self) -> list[Member]:
        members = []
        for name, constant in self._constants.items():
            values = getattr(self._stored, name)
            if name in self.grouped() or not values.size:
                continue
            if constant.links:
                links = enumerate(np.argwhere(values).tolist())
                entries = [self._entry(name, tuple(at), f"{name}[{k}]") for k, at in links]
                if entries or self.empty_links:
                    members.append(Member(name, (max(len(entries), 1),), entries))
            else:
                paths = {
                    at: name + "".join(f"[{k}]" for k in at) for at in np.ndindex(values.shape)
                }
                entries = [self._entry(name, at, path) for at, path in paths.items()]
                members.append(Member(name, values.shape, entries))
        return members

    def entries(self) -> Iterator[Entry]:
        yield from self.grouped_entries()
        for member in self.shared:
            yield from member.entries

    @cached_property
    def maps(self) -> dict[str, list[int]]:
        """Where each matrix has links, as `renfdi_mix` reads that. "reads" links each sensor with
        the inputs that its filter reads, and each input with those sensors."""
        reads = np.pad(
            self._bank.reads, [(len(self._bank.inputs), 0), (0, len(self._bank.sensors))]
        )
        matrices = {n: getattr(self._stored, n) for n, c in self._constants.items() if c.links}
        return {
            name: _map(matrix) for name, matrix in (matrices | {"reads": reads | reads.T}).items()
        }

    @property
    def index_bytes(self) -> int:
        return np.min_scalar_type(max(map(max, self.maps.values()))).itemsize

    def _over(self, *axes: tuple[Axis, ...]) -> list[str]:
        """The constants that have one of these shapes."""
        return [name for name, constant in self._constants.items() if constant.axes in axes]

    def _entry(self, name: str, index: tuple[int, ...], path: str) -> Entry:
        bank, constant = self._bank, self._constants[name]
        words, names, signals = [], [], []
        for axis, k in zip(constant.axes, index, strict=True):
            places = bank.decision.places(axis, len(bank.inputs), len(bank.channels))
            if places is not None:
                signals.append(int(places[k]))
            if label := bank.decision.label(axis, k):
                word, text = label
            elif places is None:
                word, text = str(k), f"{axis} {k}"
            else:
                word, text = self._words[signals[-1]], bank.channels[signals[-1]].name
            words.append(word)
            names.append(text)
        value = getattr(self._stored, name)[index]
        return Entry(
            name, index, value, path, *_named(name, constant, words, names), tuple(signals)
        )


def _named(name: str, constant: Constant, words: list[str], names: list[str]) -> tuple[str, str]:
    """An entry's label and remark."""
    if constant.links:
        label = f"{name}_{words[-1]}.into_" + ".".join(words[-2::-1])
        return label, f"{names[-1]} into " + ", ".join(names[-2::-1])
    label = "_".join([name, ".".join(words[::-1])]) if words else name
    return label, name if constant.axes in ((), ("signal",), ("sensor",)) else ", ".join(names)


def _map(matrix: Numbers) -> list[int]:
    rows, sources = np.nonzero(matrix.reshape(-1, matrix.shape[-1]))
    count = matrix.size // matrix.shape[-1]
    return [*(count + 1 + np.searchsorted(rows, np.arange(count + 1))).tolist(), *sources.tolist()]
