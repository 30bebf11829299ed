"""The block that carries a monitor's alarms over key-off. c_runtime/memory.c has its layout."""

import zlib
from enum import IntEnum

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.reference.steps import Tensors
from renfdi_codegen.versions import current_decision

KEEPING = "keep its alarms over key-off"  # What a bank of an earlier format cannot.
WORD = np.dtype("<u4")


class MemoryStatus(IntEnum):
    """What `resume` made of a block. Unless it was taken, the monitor starts afresh."""

    TAKEN = 0
    BLANK = 1  # All zeros or all ones, as memory that was never written is.
    DAMAGED = 2
    OTHER_BANK = 3


def bank_id(bank: Bank, *, fixed: bool = False) -> int:
    """Fixed point keeps counts where the others keep floats, and so is another bank."""
    return int(bank_hash(bank)[8 * fixed :][:8], 16)


class Memory:
    """`save` and `resume` on a state of the reference, in floating point."""

    def __init__(self, bank: Bank) -> None:
        self._d, self._id = current_decision(bank, KEEPING), bank_id(bank)
        # The block has the sensors first.
        self._order = np.roll(np.arange(len(bank.channels)), -len(bank.inputs))

    def save(self, state: Tensors) -> bytes:
        cause = (state["failed_test"] << 4 | state["kind"]).astype(WORD)
        words = np.r_[_bits(state["trim"]), _bits(state["failed_at"]) & 0xFFFFFF00 | cause]
        return sealed(self._id, (words * state["alarm"]).T[self._order])

    def resume(self, fresh: Tensors, block: bytes) -> Tensors:
        """From the initial state, and a block that is to be taken."""
        words = np.frombuffer(block, WORD)[1:-1].reshape(-1, 2)
        trim, rest = words[np.argsort(self._order)].T
        cause = rest & 0xFF
        kept = {
            "trim": trim.view("<f4"),
            "trim_weight": self._d.adaptation,
            "failed_at": (rest - cause).view("<f4"),
            "failed_test": cause >> 4,
            "kind": cause & 0xF,
            "still": self._d.still_limit,
            "counter": self._d.fail_limit,
            "alarm": True,
        }
        return fresh | {name: np.where(cause, v, fresh[name]) for name, v in kept.items()}

    def examine(self, block: bytes) -> MemoryStatus:
        if set(block) <= {0} or set(block) == {0xFF}:
            return MemoryStatus.BLANK
        if len(block) < 8 or block[-4:] != _crc(block[:-4]):
            return MemoryStatus.DAMAGED
        ours = len(block) == 8 + 8 * len(self._order) and np.frombuffer(block, WORD)[0] == self._id
        return MemoryStatus.TAKEN if ours else MemoryStatus.OTHER_BANK


def sealed(identity: int, words: Numbers) -> bytes:
    """A block, from the two words of each signal."""
    body = np.append(identity, words).astype(WORD).tobytes()
    return body + _crc(body)


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def _bits(values: Numbers) -> Numbers:
    return values.astype("<f4").view(WORD)
