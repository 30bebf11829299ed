"""The monitor for a Python loop: one class over the reference, the compiled C and ONNX Runtime."""

import logging
import os
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, get_args

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.bank_file import bank_hash, load_bank
from renfdi_codegen.errors import InputError, suggestion
from renfdi_codegen.memory import KEEPING, Memory, MemoryStatus
from renfdi_codegen.monitor.samples import Samples, many_samples, one_sample, require_sample_time
from renfdi_codegen.reference import Outputs
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiler import CompileError, NoCompilerError
from renfdi_codegen.versions import current_decision

__all__ = ["Backend", "Engine", "MemoryStatus", "Monitor", "MonitorState", "start_engine"]

Backend = Literal["python", "c", "onnx"]


@dataclass(frozen=True, eq=False)
class MonitorState:
    """A snapshot, for a monitor of the same bank and back end. It can be pickled."""

    bank_hash: str
    backend: Backend
    memory: Any = field(repr=False)


class Monitor:
    """The monitor that the ECU runs, from its initial state.

    `backend=None` takes the C where there is a working compiler, and Python elsewhere. If
    `sample_time` is given, the bank must have been trained for it. A call that raises
    `InputError` leaves the state as it was.
    """

    def __init__(
        self,
        bank: Bank | str | os.PathLike[str],
        backend: Backend | None = None,
        *,
        sample_time: float | None = None,
    ) -> None:
        self.bank = bank if isinstance(bank, Bank) else load_bank(bank)
        if sample_time is not None:
            require_sample_time(self.bank, sample_time)
        self.backend, self._engine = start_engine(self.bank, backend)
        self._bank_hash = bank_hash(self.bank)
        self.reset()

    def reset(self) -> None:
        """Go back to the initial state, as at power-up."""
        self._memory = self._engine.initial_state()

    def save(self) -> bytes:
        """The alarms that are on, as the block that `NAME_save` fills at key-off in float32."""
        current_decision(self.bank, KEEPING)
        return self._engine.save(self._memory)

    def resume(self, block: bytes) -> MemoryStatus:
        """As `reset`, but each saved alarm stays on until its signal has been tested and has
        passed. Unless the status is 0, the block was refused, and the monitor starts afresh."""
        if not isinstance(block, bytes | bytearray | memoryview):
            raise InputError("this is not a block of bytes. Give what `Monitor.save` returned.")
        status = Memory(self.bank).examine(block := bytes(block))
        self._memory = self._engine.initial_state() if status else self._engine.resume(block)[0]
        return status

    def step(self, sample: Samples) -> Outputs:
        """Take one sample: inputs, then sensors, or their values by name."""
        self._memory, outputs = self._engine.run(one_sample(self.bank, sample)[None], self._memory)
        return outputs[0, ...]

    def run(self, samples: Samples) -> Outputs:
        """Take a series, with a row for each sample or a column for each name."""
        self._memory, outputs = self._engine.run(many_samples(self.bank, samples), self._memory)
        return outputs

    @property
    def state(self) -> MonitorState:
        """Read this to save the state, and assign to it to restore one."""
        return MonitorState(self._bank_hash, self.backend, self._memory)

    @state.setter
    def state(self, saved: MonitorState) -> None:
        if not isinstance(saved, MonitorState):
            raise InputError("this is not a monitor's state. Give what `Monitor.state` returned.")
        if saved.bank_hash != self._bank_hash:
            raise InputError("the state is of another bank. Give one of this bank's, or reset.")
        if saved.backend != self.backend:
            raise InputError(
                f"the state is of the {saved.backend!r} back end, not {self.backend!r}. "
                f"Restore it in a monitor with backend={saved.backend!r}."
            )
        self._memory = saved.memory


class Engine(Protocol):
    """A bank as a pure function of a state. Each back end has its own kind of state."""

    def initial_state(self) -> Any: ...

    def run(self, signals: Array, state: Any, /) -> tuple[Any, Outputs]: ...

    def save(self, state: Any, /) -> bytes: ...

    def resume(self, block: bytes, /) -> tuple[Any, int]: ...


def start_engine(bank: Bank, backend: Backend | None) -> tuple[Backend, Engine]:
    """The back end that was chosen, and the bank on it."""
    match backend:
        case "python":
            return backend, Reference(bank)
        case "c":
            from renfdi_codegen.c import emit_c
            from renfdi_codegen.toolchain.compiled import Compiled

            return backend, Compiled(emit_c(bank, "monitor"), "monitor")
        case "onnx":
            from renfdi_codegen.onnx_export.runtime import OnnxMonitor

            return backend, OnnxMonitor(bank)
        case None:
            try:
                return start_engine(bank, "c")
            except (NoCompilerError, CompileError) as error:
                logging.getLogger("renfdi").warning("using the slower Python monitor: %s", error)
                return start_engine(bank, "python")
    raise InputError(
        f"{backend!r} is not a back end. {suggestion(str(backend), get_args(Backend))}"
    )
