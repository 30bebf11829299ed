"""From the bytes of a message's frames to its signals' values, for all frames at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.naming.value_tables import are_states, void_codes
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import Bits, Signal

_FEW_VALUES = 8  # More values than this beyond a signal's range mean that the range is wrong.


@dataclass(frozen=True, eq=False)
class Payloads:
    """Those of one message, from one sender on one bus."""

    time: Floats
    starts: NDArray[np.int64]
    lengths: NDArray[Any]
    data: NDArray[np.uint8]
    """All of them, end to end."""

    def __getitem__(self, rows: NDArray[Any]) -> "Payloads":
        return Payloads(self.time[rows], self.starts[rows], self.lengths[rows], self.data)

    def read(self, bits: Bits) -> tuple[NDArray[np.uint64], Flags]:
        """These bits of each, and whether it is long enough."""
        codes, end = np.zeros(len(self.time), np.uint64), bits.first + bits.length
        for byte in range(bits.first // 8, bits.size):
            shift = 8 * byte - bits.first if bits.little else end - 8 * byte - 8
            part = self.data.take(self.starts + byte, mode="clip").astype(np.uint64)
            codes |= part << np.uint64(shift) if shift >= 0 else part >> np.uint64(-shift)
        return codes & np.uint64(2**bits.length - 1), self.lengths >= bits.size

    def contained(self, header: tuple[Bits, Bits]) -> "Payloads":
        """Each PDU of these containers, with its header. An ID of 0 begins the padding."""
        rest, found = self, []
        while len(rest.time):
            lengths = rest.read(header[1])[0].astype(np.int64) + max(each.size for each in header)
            whole = (rest.read(header[0])[0] > 0) & (lengths <= rest.lengths)
            rest, lengths = rest[whole], lengths[whole]
            found.append((rest.time, rest.starts, lengths))
            rest = Payloads(rest.time, rest.starts + lengths, rest.lengths - lengths, self.data)
        time, starts, lengths = map(np.concatenate, zip(*found, strict=True))
        return Payloads(time, starts, lengths, self.data)[np.argsort(starts)]


def why_unread(signal: Signal, payloads: Payloads) -> str:
    if signal.flaw:
        return signal.flaw
    if signal.kind == "f" and signal.bits.length not in (16, 32, 64):
        return f"no float has {signal.bits.length} bits"
    if any(switch.length > 64 for switch, _ in signal.conditions):
        return "its multiplexer has over 64 bits"
    if not 0 < signal.bits.length <= 64:
        return f"it has {signal.bits.length} bits, and a number has 1 to 64"
    if not signal.conditions and signal.bits.size > (longest := payloads.lengths.max(initial=0)):
        return f"it ends in byte {signal.bits.size}, and its frames have only {longest}"
    return ""


def values_of(where: str, signal: Signal, payloads: Payloads, is_j1939: bool) -> NDArray[Any]:
    """Masked where a frame does not carry the signal, and NaN where that has no reading."""
    (codes, carried), length = payloads.read(signal.bits), signal.bits.length
    for switch, ranges in signal.conditions:
        page, whole = payloads.read(switch)
        carried &= whole & np.any([(low <= page) & (page <= high) for low, high in ranges], axis=0)
    raw: NDArray[Any] = codes
    top = 2**length - 1
    if signal.kind == "f":
        raw = codes.astype(f"u{length // 8}").view(f"f{length // 8}")
    elif signal.kind == "i":
        raw, top = (codes << np.uint64(64 - length)).view(np.int64) >> (64 - length), top // 2
    with np.errstate(invalid="ignore", over="ignore"):
        values = raw.astype(np.float64) * signal.scale + signal.offset

    states = are_states(signal.labels, top, signal.unit, (signal.scale, signal.offset) != (1, 0))
    no_reading = np.array(list(void_codes(signal.labels, states, top)), np.float64)
    void = np.isin(raw, no_reading) | np.isin(codes, no_reading)
    unlabelled = ~np.isin(raw, list(signal.labels))
    # As J1939 has them, and many others after it: from 0xFB in the highest byte on.
    reserved = raw >= (top + 1) // 256 * 251 if length >= 8 else raw == top
    if is_j1939 and length > 1 and signal.kind == "u":
        void |= reserved & (unlabelled | (length >= 8 and not states))
    beyond = _beyond_range(signal, values) & carried & ~void & unlabelled
    if len(np.unique(values[beyond & ~reserved])) > _FEW_VALUES:
        logger.warning("%s often leaves its range in the database, which is ignored.", where)
        beyond &= reserved
    if count := beyond.sum():
        logger.warning("%s leaves its range in the database in %d bad samples.", where, count)
    return np.ma.masked_array(np.where(void | beyond, np.nan, values), ~carried)


def _beyond_range(signal: Signal, values: Floats) -> Flags:
    """Many files have [0|0] or [0|1] for a range that nobody filled in."""
    (low, high), half = signal.limits, abs(signal.scale) / 2 * (signal.kind != "f")
    is_set = low < high and (low, high) != (0, 1)
    return np.asarray(is_set & ((values < low - half) | (values > high + half)))
