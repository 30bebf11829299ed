"""J1939's identifiers, and the long messages of its transport protocol."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import EXTENDED, Frame

TRANSPORT = _MANAGEMENT, _TRANSFER = 0xEC00, 0xEB00
_REQUEST_TO_SEND, _BROADCAST = 16, 32
_TIMEOUT = 1.25  # s


def parameter_group(identifier: int) -> int:
    group = (identifier >> 8) & 0x3FFFF if identifier & EXTENDED else -1
    return group & ~0xFF if _is_addressed(group) else group


def addresses(identifier: int) -> str:
    destination = f"_DA{(identifier >> 8) & 0xFF}" * _is_addressed(identifier >> 8)
    return f"SA{identifier & 0xFF}{destination}"


def _is_addressed(group: int) -> bool:
    return (group >> 8) & 0xFF < 240


@dataclass
class _Transfer:
    identifier: int
    size: int
    heard: float
    data: bytes = b""


def with_long_messages(source: Path, frames: Iterable[Frame]) -> Iterator[Frame]:
    """Each comes as one more frame, when its last packet does."""
    transfers: dict[tuple[str, int], _Transfer] = {}
    unfinished = 0
    for frame in frames:
        yield frame
        time, bus, identifier, data = frame
        if identifier < EXTENDED or (kind := parameter_group(identifier)) not in TRANSPORT:
            continue
        link = bus, identifier & 0xFFFF
        if kind == _MANAGEMENT and len(data) == 8 and data[0] in (_REQUEST_TO_SEND, _BROADCAST):
            group = int.from_bytes(data[5:], "little") & 0x3FFFF
            group |= (identifier >> 8) & 0xFF if _is_addressed(group) else 0
            whole = EXTENDED | 6 << 26 | group << 8 | identifier & 0xFF  # The default priority.
            transfers[link] = _Transfer(whole, int.from_bytes(data[1:3], "little"), time)
            unfinished += 1
        elif kind == _TRANSFER and (transfer := transfers.get(link)):
            # A packet may be sent again, but none may be skipped.
            at = 7 * (data[0] - 1)
            if 0 <= at <= len(transfer.data) and abs(time - transfer.heard) <= _TIMEOUT:
                transfer.data, transfer.heard = transfer.data[:at] + data[1:8], time
            if len(transfer.data) >= transfer.size > 0:
                yield time, bus, transfers.pop(link).identifier, transfer.data[: transfer.size]
                unfinished -= 1
    if unfinished:
        logger.warning(
            "%s: %d of J1939's long messages lack packets, and are left out.", source, unfinished
        )
