"""Every setting of a training, in the user's terms. A config file is these, as TOML."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from charset_normalizer.utils import identify_sig_or_bom
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from renfdi_codegen.bank import (
    MAX_MAGNITUDE,
    MAX_NEURONS,
    MAX_SIGNALS,
    MAX_STATES,
    Bank,
    Channel,
    Form,
)
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.faults import FaultKind
from renfdi_train.logs import LogOptions

MAX_CONFIG_BYTES = 2**20
QUIET_SAMPLES = 50_000  # By default, false alarms are at least this far apart.
PAPER_FAULT_SIZE = 0.1  # In the sensor's unit.
PAPER_FAULT_BAND = (0.075, 0.625)  # Cycles a sample: 0.3 to 2.5 Hz at the paper's 4 Hz.

Positive = Annotated[float, Field(ge=1e-30, le=1e20, strict=True)]
Reading = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE, strict=True)]
Count = Annotated[int, Field(ge=1, le=10**12, strict=True)]
Gain = Annotated[float, Field(ge=0, le=1e30, strict=True)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"{key!r} is not a setting. {suggestion(key, cls.model_fields)}")
        return table


class FilterSettings(Table):
    """Limits on the search. Gains here are in standard deviations for one standard deviation."""

    form: Form | None = None
    activation: ActivationName = "tanh"
    max_states: Annotated[int, Field(ge=1, le=MAX_STATES, strict=True)] = MAX_STATES
    max_neurons: Annotated[int, Field(ge=0, le=MAX_NEURONS, strict=True)] = MAX_NEURONS
    max_signals: Annotated[int, Field(ge=1, le=MAX_SIGNALS, strict=True)] = 8
    max_input_gain: Gain = 100.0
    max_cross_gain: Gain = 100.0
    min_own_gain: Annotated[float, Field(gt=0, le=1, strict=True)] | None = None
    time_constant: Positive | None = None  # The plant's longest, in seconds.

    @model_validator(mode="after")
    def _only_observers_have_a_lower_bound(self) -> Self:
        if self.form == "direct" and self.min_own_gain is not None:
            raise ValueError("the direct form cannot guarantee min_own_gain. Remove one of them.")
        return self


class FaultSettings(Table):
    """The class of faults to train on."""

    kinds: Annotated[tuple[FaultKind, ...], Field(min_length=1)] | None = None
    band: tuple[Positive, Positive] | None = None  # Of multisines, in Hz.
    sensors: Annotated[tuple[str, ...], Field(min_length=1)] | None = None  # All, unless given.


class AlarmSettings(Table):
    """Times are in seconds. Those that are not given default to a number of samples."""

    false_alarms_per_hour: Positive | None = None  # Of the whole bank.
    smoothing_time: Positive | None = None
    fail_time: Positive | None = None
    heal_time: Positive | None = None
    closed_loop_caution: Annotated[float, Field(ge=1, le=100, strict=True)] = 1.0
    max_faults: Annotated[int, Field(ge=1, le=MAX_SIGNALS, strict=True)] | None = None
    tolerances: Annotated[bool, Field(strict=True)] = True  # False for a single test bench.

    def per_hour(self, sample_time: float) -> float:
        """Where samples are slow, one false alarm an hour would be most of the time."""
        return self.false_alarms_per_hour or min(1.0, 3600 / (QUIET_SAMPLES * sample_time))


class Range(Table):
    """Of an input, in its unit, with the ends included."""

    min: Reading = -MAX_MAGNITUDE
    max: Reading = MAX_MAGNITUDE

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is above max, so the sensor would never be judged. Swap them.")
        return self


class SensorSettings(Table):
    """For one sensor, in its unit."""

    fault_size: Positive | None = None  # The largest synthetic fault.
    min_fault: Positive | None = None  # The smallest fault worth an alarm.
    max_gain: dict[str, Gain] = {}  # From a signal to this residual, in physical units.
    enable: dict[str, Range] = {}  # It is judged only while each of these inputs is in its range.


class SignalSettings(Table):
    """For an input or a sensor, in its unit."""

    # Plus or minus, as a data sheet has them.
    offset_tolerance: Annotated[float, Field(ge=0, le=MAX_MAGNITUDE, strict=True)] | None = None
    gain_tolerance_percent: Annotated[float, Field(ge=0, le=50, strict=True)] | None = None
    no_reading: tuple[Reading, ...] | None = None  # Codes. Unless given, they are looked for.
    rate: Annotated[bool, Field(strict=True)] | None = None
    wrap: Positive | None = None  # The period of an angle or a counter. It implies the rate.
    states: Annotated[dict[str, Reading], Field(min_length=1)] | None = None

    @field_validator("states", mode="before")
    @classmethod
    def _numbered_from_0(cls, states: Any) -> Any:
        listed = isinstance(states, list | tuple)
        return {str(word): at for at, word in enumerate(states)} if listed else states

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.wrap and self.rate is False:
            raise ValueError("only the rate of a signal can wrap. Remove rate or wrap.")
        if self.states and self.has_rate:
            raise ValueError("states have no rate. Remove one of them.")
        return self

    @property
    def has_rate(self) -> bool:
        return bool(self.rate or self.wrap)

    @property
    def has_tolerance(self) -> bool:
        return bool(self.offset_tolerance or self.gain_tolerance_percent)


class Settings(Table):
    inputs: tuple[str, ...] = ()
    sensors: tuple[str, ...] = ()
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    preset: Literal["paper"] | None = None
    effort: Annotated[float, Field(gt=0, le=1000, strict=True)] = 1.0
    held_out: Annotated[float, Field(ge=0.05, le=0.5, strict=True)] = 0.2
    machines: str | None = None  # A pattern, whose first group finds the machine in a log's name.
    # For the whole monitor in float32 on a Cortex-M4F: built for size, and built for speed.
    max_flash: Count | None = None  # bytes
    max_instructions: Count | None = None  # in a step
    log: LogOptions = LogOptions()
    units: dict[str, str] = {}
    filters: FilterSettings = FilterSettings()
    faults: FaultSettings = FaultSettings()
    alarms: AlarmSettings = AlarmSettings()
    sensor: dict[str, SensorSettings] = {}
    signal: dict[str, SignalSettings] = {}
    # Each is a set of channels that can move together from day to day, and by how much.
    shifts: tuple[dict[str, float], ...] = ()

    @field_validator("machines")
    @classmethod
    def _has_a_group(cls, pattern: str | None) -> str | None:
        example = r"as in 'car(\d+)' for car7_monday.csv"
        try:
            if pattern is None or re.compile(pattern).groups:
                return pattern
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(
                f"'{pattern}' is not a regular expression: {error}. Write one, {example}."
            ) from None
        raise ValueError(
            f"'{pattern}' has no group. Put brackets around the part that names the machine, "
            f"{example}."
        )

    @property
    def has_budget(self) -> bool:
        return bool(self.max_flash or self.max_instructions)

    def of_sensor(self, name: str) -> SensorSettings:
        return self.sensor.get(name, SensorSettings())

    def of_signal(self, name: str) -> SignalSettings:
        return self.signal.get(name, SignalSettings())

    def conditions(self) -> list[tuple[int, int, Range]]:
        """Each enable condition: the places of its sensor and its input, and the range."""
        place = (self.inputs + self.sensors).index
        return [
            (place(sensor), place(name), limits)
            for sensor in self.sensors
            for name, limits in self.of_sensor(sensor).enable.items()
        ]

    def states_faults(self, sensor: str) -> bool:
        """Whether the user says what faults this sensor's filter is for. Only then may it read
        sensors: how it answers any other fault on them is left to chance."""
        stated = self.faults != FaultSettings() or self.of_sensor(sensor).fault_size is not None
        return stated or self.preset is not None or self.filters.form == "direct"

    def fault_size(self, sensor: Channel) -> float:
        # Trained on smaller faults than two deviations, a filter learns to understate them.
        usual = PAPER_FAULT_SIZE if self.preset else 2 * sensor.scale
        return self.of_sensor(sensor.name).fault_size or usual

    def fault_kinds(self) -> tuple[FaultKind, ...]:
        return self.faults.kinds or (("multisine",) if self.preset else get_args(FaultKind))

    def given(self) -> dict[str, Any]:
        """What was set, shaped like a config file."""
        return self.model_dump(exclude_unset=True)

    def updated(self, changes: dict[str, Any], origin: str = "the settings") -> "Settings":
        """These settings with `changes`, shaped like a config file, laid over them."""
        try:
            return Settings.model_validate(_merged(self.given(), changes))
        except ValidationError as error:
            raise InputError(f"{origin}: {_explained(error)}") from None

    def recorded(self) -> dict[str, Any]:
        """As JSON for a bank's provenance, without the folders of this machine."""
        table = self.model_dump(mode="json", exclude_none=True)
        table["log"]["dbc"] = [Path(file).name for file in self.log.dbc]
        return table

    def check_channels(self) -> None:
        """Refuse names that are missing, repeated, or not among the inputs and sensors."""
        names = self.inputs + self.sensors
        if not self.sensors:
            raise InputError(
                "no sensors are named. Give --sensors, or `sensors` in a config file; "
                "`renfdi inspect LOG` lists a log's channels."
            )
        if len(names) > MAX_SIGNALS:
            raise InputError(
                f"{len(names)} channels are named, and the limit is {MAX_SIGNALS}. "
                "Split them over several banks."
            )
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{name!r} is named twice. Name it once, as input or as sensor.")
        if self.preset and (self.filters.form == "observer" or self.filters.min_own_gain):
            raise InputError(
                "the paper's preset is in the direct form, which has no lower bound on its gain. "
                "Drop the preset, or filters.form and filters.min_own_gain."
            )
        for name, sensor in self.sensor.items():
            if sensor.max_gain.get(name, 1) < 1:
                raise InputError(
                    f"max_gain holds the own gain of {name!r} below 1, so its residual could not "
                    "follow a fault. Give 1 or more."
                )
        limited = [name for sensor in self.sensor.values() for name in sensor.max_gain]
        for table, used, known in (
            ("sensor", self.sensor, self.sensors),
            ("faults.sensors", self.faults.sensors or (), self.sensors),
            ("signal", self.signal, names),
            ("states", [name for name, each in self.signal.items() if each.states], self.inputs),
            ("units", self.units, names),
            ("max_gain", limited, names),
            ("enable", [j for sensor in self.sensor.values() for j in sensor.enable], self.inputs),
            ("shifts", [name for shift in self.shifts for name in shift], names),
        ):
            for name in used:
                if name not in known:
                    kind = {names: "channels", self.sensors: "sensors"}.get(known, "inputs")
                    raise InputError(
                        f"the setting {table} names {name!r}, which is not among the {kind}. "
                        + suggestion(name, known)
                    )


Config = str | os.PathLike[str] | Mapping[str, Any] | Settings | None


def settings_from(config: Config, over: Settings | None = None) -> Settings:
    """The settings in a TOML file or a mapping, laid over the defaults or `over`."""
    over = over or Settings()
    if isinstance(config, Settings):
        return over.updated(config.given())
    if isinstance(config, str | os.PathLike):
        return over.updated(_read_toml(config), str(config))
    return over.updated(dict(config or {}))


def recorded_settings(bank: Bank) -> Settings:
    """Those that a bank was trained or last calibrated with."""
    table = bank.provenance.get("settings", {})
    if not isinstance(table, Mapping):
        raise InputError("the bank's settings are not a table. Remove them from its provenance.")
    return Settings().updated(dict(table), "the bank's settings")


def _read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(MAX_CONFIG_BYTES + 1)
        if len(raw) > MAX_CONFIG_BYTES:
            raise InputError(f"{path} is over 1 MiB. Check that it is a config file, not a log.")
        encoding, mark = identify_sig_or_bom(raw)
        text = (
            raw.decode(encoding) if encoding and encoding != "utf_8" else raw[len(mark) :].decode()
        )
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Give the path of a TOML config file."
        ) from error
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Mend that line; text needs straight quotes, "
            "numbers a decimal point, and blanks must be plain spaces."
        ) from error
    if isinstance(table.get("log"), dict) and isinstance(
        dbc := table["log"].get("dbc"), list | str
    ):
        files = [dbc] if isinstance(dbc, str) else dbc
        table["log"]["dbc"] = [str(Path(path).parent / str(file)) for file in files]
    return table


def _merged(table: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(table)
    for key, change in changes.items():
        nested = isinstance(change, dict) and isinstance(table.get(key), dict)
        merged[key] = _merged(table[key], change) if nested else change
    return merged


def _explained(error: ValidationError) -> str:
    first = error.errors()[0]
    where = ".".join(map(str, first["loc"]))
    if first["type"] == "value_error":
        return (f"in {where}, " if where else "") + str(first["ctx"]["error"])
    if first["type"] == "unexpected_keyword_argument":
        key, known = str(first["loc"][-1]), LogOptions.__dataclass_fields__
        return f"in log, {key!r} is not a setting. {suggestion(key, known)}"
    wanted = first["msg"].removeprefix("Input ").replace("tuple", "list").replace("Tuple", "list")
    return f"{where} is {first['input']!r}, but {wanted}. Correct it; see docs/settings.md."
