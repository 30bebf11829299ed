"""The float32 filters as straight-line stages, arranged for speed.

Three things make them fast, none of which needs more than C99:

- Sums are taken a column at a time, four rows abreast. Each operand is loaded once, the weights
  are read in order, two to a load, and a compiler with vectors finds them.
- Neurons depend on one another, so a few filters take turns, and fill each other's waits.
- No stage keeps more values alive than a Cortex-M4F has registers.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, NamedTuple

import numpy as np

from renfdi_codegen.c.constants import Rows

LANES = 4
PANEL = 24  # Rows that are summed together.
BLOCK = 8  # Neurons that are solved one by one before the rest take them in, four abreast.
TEAM = 4  # Filters that take turns.
REACH = 128  # Pairs that one base register can address on a Cortex-M.


class Cell(NamedTuple):
    array: str
    place: int

    def __str__(self) -> str:
        return f"{self.array}[{self.place}]"


class Term(NamedTuple):
    total: Cell
    operand: Cell | None  # None for a bias, with which the sum starts.
    weight: float


@dataclass(frozen=True)
class Assign:
    """`target = source`, through an activation if one is named."""

    target: Cell
    source: Cell
    activation: str | None = None


# A tuple adds one term, two that share a load, or one operand to four neighbouring sums.
Statement = Assign | tuple[Term, ...]


@dataclass(frozen=True)
class Stage:
    """One C function. Its own sums are the array "s"."""

    job: Literal["start", "carry", "solve", "finish"]
    filters: tuple[int, ...]
    neurons: range
    arrays: dict[str, Cell]  # Its parameters, and where in the bank's arrays each begins.
    statements: tuple[Statement, ...]

    @property
    def written(self) -> set[str]:
        return {each.target.array for each in self.statements if isinstance(each, Assign)}

    @property
    def n_sums(self) -> int:
        return 1 + max(cell.place for cell in _cells(self.statements) if cell.array == "s")

    @property
    def activations(self) -> set[str | None]:
        return {each.activation for each in self.statements if isinstance(each, Assign)}

    @property
    def table(self) -> list[tuple[Term, ...]]:
        """The statements that read pairs of weights."""
        return [each for each in self.statements if isinstance(each, tuple) and len(each) > 1]

    def addressed(self) -> Iterator[tuple[Statement, int, int | None]]:
        """Each statement, its first pair from the base, and the new base if that must move."""
        base = place = 0
        for statement in self.statements:
            pairs = len(statement) // 2 if isinstance(statement, tuple) else 0
            moved = place + pairs > base + REACH
            base = place if moved else base
            yield statement, place - base, base if moved else None
            place += pairs


def stages(filters: Sequence[Rows]) -> list[Stage]:
    """In the order of their calls. The teams use the array of neurons one after another."""
    z = np.cumsum([0] + [f.n_states for f in filters]).tolist()
    listed = []
    for team in _teams(len(filters)):
        starts = np.cumsum([0] + [filters[i].n_neurons for i in team]).tolist()
        w = {i: Cell("w", start) for i, start in zip(team, starts, strict=False)}
        own = {
            i: {"z": Cell("z", z[i]), "x": Cell("x", 0), "w": w[i], "r": Cell("residual", i)}
            for i in team
        }
        for i in team:
            if neurons := range(filters[i].n_neurons):
                listed.append(_stage("start", [i], neurons, own[i], _start(filters[i])))
        most = max(filters[i].n_neurons for i in team)
        for first in range(0, most, BLOCK):
            block = range(first, min(first + BLOCK, most))
            active = {i: filters[i] for i in team if filters[i].n_neurons > first}
            shared = {f"w{i}": w[i] for i in active}
            if first:
                listed.append(_stage("carry", active, block, shared, _carry(active, block)))
            listed.append(_stage("solve", active, block, shared, _solve(active, block)))
        listed += [_stage("finish", [i], range(0), own[i], _finish(filters[i])) for i in team]
    return listed


def neuron_room(filters: Sequence[Rows]) -> int:
    """The length of the array of neurons."""
    return max(sum(filters[i].n_neurons for i in team) for team in _teams(len(filters)))


def _teams(count: int) -> list[list[int]]:
    return [team.tolist() for team in np.array_split(np.arange(count), -(-count // TEAM))]


def _stage(
    job: Literal["start", "carry", "solve", "finish"],
    filters: Iterable[int],
    neurons: range,
    arrays: dict[str, Cell],
    statements: Iterable[Statement],
) -> Stage:
    listed = tuple(statements)
    used = {cell.array for cell in _cells(listed)}
    parameters = {array: start for array, start in arrays.items() if array in used}
    return Stage(job, tuple(filters), neurons, parameters, listed)


def _cells(statements: Iterable[Statement]) -> Iterator[Cell]:
    for each in statements:
        parts = (each.target, each.source) if isinstance(each, Assign) else sum(each, ())
        yield from (part for part in parts if isinstance(part, Cell))


def _start(f: Rows) -> Iterator[Statement]:
    """All of each neuron's sum that does not depend on other neurons."""
    rows = range(f.n_neurons)
    yield from _biases(f, rows)
    yield from _sums(f, rows, _operands(f, "z") | _operands(f, "x"))
    yield from (Assign(Cell("w", k), Cell("s", k)) for k in rows)


def _carry(filters: dict[int, Rows], block: range) -> Iterator[Statement]:
    """The neurons before a block, into its sums."""
    for i, f in filters.items():
        rows = range(f.n_neurons)[block.start : block.stop]
        earlier = {f.n_states + k: Cell(f"w{i}", k) for k in range(block.start)}
        yield from (Assign(Cell("s", k), Cell(f"w{i}", row)) for k, row in enumerate(rows))
        yield from _sums(f, rows, earlier)
        yield from (Assign(Cell(f"w{i}", row), Cell("s", k)) for k, row in enumerate(rows))


def _solve(filters: dict[int, Rows], block: range) -> Iterator[Statement]:
    """The neurons of a block, row by row."""
    present = [(i, k) for i, f in filters.items() for k in block if k < f.n_neurons]
    s = {neuron: Cell("s", place) for place, neuron in enumerate(present)}
    for k in block:
        active = {i: f for i, f in filters.items() if k < f.n_neurons}
        yield from (Assign(s[i, k], Cell(f"w{i}", k)) for i in active)
        yield from _in_pairs(
            Term(s[i, k], s[i, j], weight)
            for j in range(block.start, k)
            for i, f in active.items()
            if (weight := f.weights[k, f.n_states + j])
        )
        for i, f in active.items():
            yield Assign(s[i, k], s[i, k], f.activation)
            yield Assign(Cell(f"w{i}", k), s[i, k])


def _finish(f: Rows) -> Iterator[Statement]:
    """The next state and the residual. Nothing is stored until all of the old state is read."""
    rows = [*range(f.n_neurons + 1, len(f.bias)), f.n_neurons]
    targets = [*(Cell("z", k) for k in range(f.n_states)), Cell("r", 0)]
    yield from _biases(f, rows)
    operands = _operands(f, "z") | _operands(f, "x") | _operands(f, "w")
    yield from _sums(f, rows, operands, abreast=f.n_states)
    yield from (Assign(target, Cell("s", k)) for k, target in enumerate(targets))


def _biases(f: Rows, rows: Sequence[int]) -> Iterator[Statement]:
    return _in_pairs(Term(Cell("s", k), None, f.bias[row]) for k, row in enumerate(rows))


def _operands(f: Rows, array: str) -> dict[int, Cell]:
    """The cells of an array, by their columns of weights."""
    nz, nv = f.n_states, f.n_neurons
    columns = {"z": range(nz), "w": range(nz, nz + nv), "x": range(nz + nv, f.weights.shape[1])}
    return {column: Cell(array, k) for k, column in enumerate(columns[array])}


def _sums(
    f: Rows, rows: Sequence[int], operands: dict[int, Cell], abreast: int | None = None
) -> Iterator[Statement]:
    """Adds to `s[k]` the terms of `rows[k]`. Only the first `abreast` rows may go four at a time,
    and those fours that are all zero are left out."""
    whole = (len(rows) if abreast is None else abreast) // LANES * LANES
    panels = range(0, max(whole, 1), PANEL)
    for top in panels:
        loose: list[Term] = []
        for column, operand in operands.items():
            weights = f.weights[rows, column].tolist()
            terms = [Term(Cell("s", k), operand, weight) for k, weight in enumerate(weights)]
            for k in range(top, min(top + PANEL, whole), LANES):
                if any(weights[k : k + LANES]):
                    yield tuple(terms[k : k + LANES])
            if top == panels[-1]:
                loose += [term for term in terms[whole:] if term.weight]
                ready = len(loose) // 2 * 2
                yield from _in_pairs(loose[:ready])
                del loose[:ready]
        yield from _in_pairs(loose)


def _in_pairs(terms: Iterable[Term]) -> Iterator[tuple[Term, ...]]:
    each = iter(terms)
    return (tuple(filter(None, pair)) for pair in zip_longest(each, each))
