"""What the decision layer works out at each sample, at the speed of the C.

The C runs, and its state is recorded after every sample. Given those states, the samples no longer
depend on each other, so the reference goes through its stages for all of them at once.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.decision import SHAPED, Test
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array, Flags, as_float32
from renfdi_codegen.c import emit_c
from renfdi_codegen.monitor import start_engine
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.layer import Layer
from renfdi_codegen.reference.layer.counters import COUNTERS
from renfdi_codegen.reference.operations import ROWS, Float64
from renfdi_codegen.reference.outputs import Verdict
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.reference.steps import Ranges, Tensors, screen
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from renfdi_codegen.versions import format_of

COMPARING = (*SHAPED, Test.ACTIVITY)  # The tests that hold a statistic against a threshold.

# Each array starts with time. An annotation gives its type and its further axes, where -1 is one
# over all signals. Test t is in row t - 1.
Values = Annotated[Array, np.float32, -1]
Marks = Annotated[Flags, np.bool_, -1]
Counts = Annotated[Numbers, np.int32, -1]


@dataclass(frozen=True, eq=False)
class Internals:
    """In the signals' units, and under the layer's names. An earlier format shows only what its
    outputs do, and the rest is 0."""

    time: Annotated[Array, np.float64]
    reading: Values  # NaN where it is unusable.
    step: Values  # Of a sensor.
    residual: Values
    estimate: Values  # What the other sensors say of the residual.
    rho: Values
    trim: Values
    authority: Values
    score: Values
    novelty: Annotated[Array, np.float32]
    error: Annotated[Array, np.float32, len(SHAPED), -1]
    statistic: Annotated[Array, np.float32, len(COMPARING), -1]
    threshold: Annotated[Array, np.float32, len(COMPARING), -1]
    added: Annotated[Numbers, np.int16, len(COUNTERS), -1]
    counter: Annotated[Numbers, np.int16, len(COUNTERS), -1]
    still: Counts
    frozen: Marks
    beyond: Marks
    judged: Marks
    quiet: Marks
    similar: Marks
    heals: Marks
    failed: Marks
    alarm: Marks
    failed_test: Counts
    kind: Counts
    unexplained: Annotated[Flags, np.bool_]

    @staticmethod
    def of(n: int, time: Array, **given: Any) -> "Internals":
        """Those that are not `given` are 0, and a row stands for all rows."""
        arrays = {}
        for name, (dtype, *axes) in _DECLARED.items():
            arrays[name] = np.zeros((len(time), *(n if k < 0 else k for k in axes)), dtype)
            values = np.asarray({"time": time, **given}.get(name, 0))
            excess = tuple(range(1, 1 + values.ndim - arrays[name].ndim))
            arrays[name][...] = values.squeeze(excess)
        return Internals(**arrays)

    @staticmethod
    def joined(parts: Sequence["Internals"]) -> "Internals":
        return Internals(*(np.concatenate([getattr(p, name) for p in parts]) for name in _DECLARED))

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Internals":
        return Internals(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def flags(self) -> Flags:
        """(T, n + 1): the alarms, and then `unexplained`."""
        return np.column_stack([self.alarm, self.unexplained])


_DECLARED = {
    name: hint.__metadata__ for name, hint in get_type_hints(Internals, include_extras=True).items()
}


class Recorder:
    """A monitor that shows its internals. It uses the C where there is a compiler."""

    def __init__(self, bank: Bank) -> None:
        self._rates, self.bank = Rates.of(bank), bank.on_rates()
        self._ranges, self._engine = Ranges.of(bank), start_engine(self.bank, None)[1]
        self._layer = format_of(bank).layer(Float64(), bank.decision, self._ranges, bank.reads)
        self._record = None
        if isinstance(self._layer, Layer) and isinstance(self._engine, Compiled):
            self._record = _struct(emit_c(self.bank, "monitor")["monitor.h"], "monitor_state_t")
        self.reset()

    def reset(self) -> None:
        self._state = self._engine.initial_state()
        self._last = np.empty((0, len(self.bank.channels)))

    def run(self, time: Array, signals: Array) -> Internals:
        rated = self._rates.over(np.vstack([self._last, as_float32(signals)]))[len(self._last) :]
        self._last, layer = as_float32(signals[-1:]), self._layer
        if not isinstance(layer, Layer):
            self._state, outputs = self._engine.run(rated, self._state)
            return self._of_outputs(time, rated, outputs)

        states, residual = self._in_python(rated) if self._record is None else self._in_c(rated)
        before, after = ({k: v[at] for k, v in states.items()} for at in (np.s_[:-1], np.s_[1:]))
        _, sensed = layer.sense(before | {"z": 0}, rated[:, None], _Known(residual[:, None]))
        _, r, now, limits, readings, parity, added, ruling = layer.stages(before, sensed)
        statistics = parity.statistic, after["magnitude"], after["noise"], after["due"]
        thresholds = parity.threshold, limits.residual, limits.noise, readings.activity_limit
        kept = "estimate", "trim", "score", "novelty", "still", "failed_test", "kind"
        return Internals.of(
            rated.shape[1],
            time,
            **{name: after[name] for name in (*kept, "alarm")},
            **{name: getattr(ruling, name) for name in ("judged", "quiet", "similar", "heals")},
            reading=np.where(sensed.usable, sensed.held, np.nan),
            step=after["last_step"] * layer.is_sensor,
            residual=r,
            rho=parity.rho,
            authority=parity.authority,
            error=limits.error,
            statistic=np.concatenate(statistics, ROWS) * layer.is_sensor,
            threshold=np.concatenate(thresholds, ROWS),
            added=np.concatenate(list(added.values()), ROWS),
            counter=np.concatenate([after[name] for name in COUNTERS.values()], ROWS),
            frozen=readings.frozen,
            beyond=now.beyond,
            failed=ruling.verdict == Verdict.FAILED,
            unexplained=after["unexplained"]
            | (after["alarm"].sum(-1) > layer.d.max_faults)[:, None],
        )

    def _in_python(self, signals: Array) -> tuple[Tensors, Array]:
        """The states before the first sample and after each, and the residuals."""
        assert isinstance(self._engine, Reference)
        states, residuals = [self._state], []
        for sample in signals:
            self._state, outputs = self._engine.step(self._state, sample)
            states.append(self._state)
            residuals.append(outputs.residual)
        names = self._state.keys() - {"z"}
        return {k: np.array([state[k] for state in states]) for k in names}, np.array(residuals)

    def _in_c(self, signals: Array) -> tuple[Tensors, Array]:
        assert isinstance(self._engine, Compiled)
        records = np.frombuffer(self._state, self._record).repeat(1 + len(signals))
        self._state, outputs = self._engine.run(signals, self._state, records[1:])
        # The C has the sensors' detectors first.
        detectors = np.roll(records["detector"], len(self.bank.inputs), axis=1)
        members = _members(records) | _members(detectors)
        members |= dict(zip(COUNTERS.values(), np.moveaxis(members["count"], -1, 0), strict=True))
        like = self._layer.initial_state(np.zeros(1))
        states = {k: members[k].reshape(len(records), 1, -1).astype(like[k].dtype) for k in like}
        return states, outputs.residual.astype(float)

    def _of_outputs(self, time: Array, signals: Array, outputs: Outputs) -> Internals:
        def of_all(values: Numbers, of_inputs: Any = 0) -> Numbers:
            inputs = np.broadcast_to(of_inputs, outputs.input_alarm.shape)
            return np.hstack([inputs, values])[:, None]

        reading, usable = screen(Float64(), self._ranges, signals, np.nan)
        return Internals.of(
            signals.shape[1],
            time,
            reading=reading,
            residual=of_all(outputs.residual),
            statistic=of_all(outputs.statistic),
            threshold=of_all(outputs.threshold),
            beyond=(reading < self._ranges.low) | (reading > self._ranges.high),
            judged=of_all(outputs.verdict != Verdict.NONE, usable[:, : len(self.bank.inputs)]),
            failed=of_all(outputs.verdict == Verdict.FAILED, outputs.input_alarm),
            alarm=of_all(outputs.alarm, outputs.input_alarm),
            kind=of_all(outputs.kind),
            unexplained=outputs.unexplained,
        )


@dataclass(frozen=True, eq=False)
class _Known:
    """Filters that have been run already."""

    residual: Array

    def start(self, x: Array) -> int:
        return 0

    def step(self, z: Array, x: Array) -> tuple[Array, Array]:
        return z, self.residual


def _struct(header: str, name: str) -> np.dtype[Any]:
    """The layout of a type in a header in float32, all of whose members have four bytes."""
    if not (body := re.search(rf"\{{([^{{}}]*)\}} {name};", header)):
        return np.dtype(np.int32 if name == "int32_t" else np.float32)
    sizes = {macro: int(k) for macro, k in re.findall(r"^#define (\w+) (\d+)\b", header, re.M)}
    members = re.findall(r"^ +(\w+) +(\w+)(?:\[(\w+)\])?;", body[1], re.M)
    return np.dtype([(m, _struct(header, of), (sizes[k],) if k else ()) for of, m, k in members])


def _members(records: NDArray[np.void]) -> dict[str, Numbers]:
    return {name: records[name] for name in records.dtype.names or ()}
