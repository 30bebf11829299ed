"""Cuts a monitor's internals into the spells in which a flag is on, in bounded memory."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.monitor.internals import Internals

LEAD = 2**17  # Samples times signals that are kept from before a flag, to find its onset in.
MOST_ROWS = 600  # Of a spell. A longer one is thinned.


@dataclass(eq=False)
class Spell:
    flag: int  # A signal's place, or the one after those for `unexplained`.
    began: float  # The time at which the monitor started.
    since: float  # The end of this flag's last spell, if there was one.
    lead: Internals  # Every sample up to the first with the flag, and that one.
    healed: bool = False

    def __post_init__(self) -> None:
        self._kept = self._last = self.lead[:0]
        self._length, self._stride = 0, 1

    def extend(self, part: Internals) -> None:
        strided = part[-self._length % self._stride :: self._stride]
        self._kept, self._last = Internals.joined([self._kept, strided]), part[[-1]]
        self._length += len(part)
        while len(self._kept) > MOST_ROWS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    @property
    def body(self) -> Internals:
        """Evenly spread samples with the flag, among them the first and the last."""
        earlier = self._kept[self._kept.time < self._last.time]
        return Internals.joined([earlier, self._last])


def spells_in(blocks: Iterable[tuple[bool, Internals]]) -> Iterator[Spell]:
    """Each as it ends. A block comes with whether the monitor starts afresh there."""
    on: dict[int, Spell] = {}
    past, ends, began = deque[Internals](), dict[int, float](), 0.0
    for starts, block in blocks:
        if starts:
            yield from on.values()
            on, ends, began = {}, {}, float(block.time[0])
            past.clear()
        flags = np.vstack([np.isin(range(block.flags.shape[1]), list(on)), block.flags])
        for k in np.flatnonzero(flags.any(axis=0)).tolist():
            # In `flags`, row t is the block's t - 1.
            edges = np.flatnonzero(np.diff(flags[:, k], prepend=False, append=False)) - 1
            for first, stop in edges.reshape(-1, 2).tolist():
                if first >= 0:
                    lead = Internals.joined([*past, block[: first + 1]])
                    on[k] = Spell(k, began, ends.get(k, -np.inf), lead)
                if stop > 0:
                    on[k].extend(block[max(first, 0) : stop])
                if stop < len(block):
                    on[k].healed, ends[k] = True, float(on[k].body.time[-1])
                    yield on.pop(k)
        past.append(block)
        while sum(each.alarm.size for each in past) - past[0].alarm.size > LEAD:
            past.popleft()
    yield from on.values()
