"""From the arrays, mappings and data frames that people have, to signals in a bank's order."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

Samples: TypeAlias = "ArrayLike | Mapping[str, Any] | pd.DataFrame | pd.Series[Any]"

CLOCK_TOLERANCE = 0.01  # Of the sample time: a logger's clock is never exact.


def one_sample(bank: Bank, sample: Samples) -> NDArray[Any]:
    """Signals (n,). A data frame must have one row."""
    signals, n = _signals(bank, sample), len(bank.channels)
    if signals.shape not in ((n,), (1, n)):
        raise _wrong_shape(bank, signals, f"({n},)", "use `run` for a series")
    return signals.reshape(n)


def many_samples(bank: Bank, samples: Samples) -> NDArray[Any]:
    """Signals (T, n). Time stamps, where there are any, must keep the bank's sample time."""
    signals, n = _signals(bank, samples), len(bank.channels)
    if signals.ndim != 2 or signals.shape[1] != n:
        raise _wrong_shape(bank, signals, f"(samples, {n})", "use `step` for one sample")
    steps = _time_steps(bank, samples)
    if steps.size:
        # Jitter is harmless. A lost or repeated sample is not, and neither is another rate.
        uneven = np.flatnonzero(~(np.abs(steps / bank.sample_time - 1) < 0.5))
        if uneven.size:
            raise _other_sample_time(bank, steps[uneven[0]], f" after row {uneven[0]}")
        require_sample_time(bank, steps.mean(), slack=0.25 / steps.size)
    return signals


def require_sample_time(bank: Bank, seconds: float, slack: float = 0.0) -> None:
    if not abs(seconds / bank.sample_time - 1) <= CLOCK_TOLERANCE + slack:
        raise _other_sample_time(bank, seconds)


def _signals(bank: Bank, samples: Any) -> NDArray[Any]:
    known = _names(samples)
    if known is None:
        return _numbers(samples, "the signals")
    columns = []
    for name in (channel.name for channel in bank.channels):
        if name not in known:
            raise InputError(
                f"the channel {name!r} is missing. {suggestion(name, map(str, known))}"
            )
        if known.count(name) > 1:
            raise InputError(f"the channel {name!r} is given twice. Keep one.")
        columns.append(_numbers(samples[name], f"the values of {name!r}"))
        if columns[-1].shape != columns[0].shape:
            raise InputError(
                f"the channel {name!r} has shape {columns[-1].shape}, but "
                f"{bank.channels[0].name!r} has {columns[0].shape}. Give each as many samples."
            )
    return np.stack(columns, axis=-1)


def _names(samples: Any) -> list[Any] | None:
    """The keys of a mapping, a frame, one of its rows or a structured array; else None."""
    if hasattr(samples, "keys"):
        return list(samples.keys())
    names = getattr(getattr(samples, "dtype", None), "names", None)
    return None if names is None else list(names)


def _numbers(values: Any, what: str) -> NDArray[Any]:
    if getattr(values, "dtype", None) == np.float32:  # What the C takes, so spare it a copy.
        return np.asarray(values)
    try:
        if np.asarray(values).dtype.kind in "cmM":  # NumPy would cast these without a word.
            raise TypeError("they are complex numbers or times")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{what} are not an array of real numbers ({error}). Give NaN for a missing sample."
        ) from error


def _time_steps(bank: Bank, samples: Any) -> NDArray[np.float64]:
    """Seconds between the stamps of a `time` column or of a frame's time index, if any."""
    index: Any = samples.index if hasattr(samples, "loc") else None
    if "time" in (_names(samples) or ()) and all(c.name != "time" for c in bank.channels):
        stamps = samples["time"]
    elif index is not None and (index.name == "time" or index.dtype.kind in "mM"):
        stamps = index
    else:
        return np.empty(0)
    kind = getattr(getattr(stamps, "dtype", None), "kind", "f")
    if kind in "mM":
        return np.diff(np.asarray(stamps, dtype=f"{kind}8[ns]")) / np.timedelta64(1, "s")
    return np.diff(np.ravel(_numbers(stamps, "the times in seconds")).astype(np.float64))


def _wrong_shape(bank: Bank, signals: NDArray[Any], wanted: str, otherwise: str) -> InputError:
    names = [repr(channel.name) for channel in bank.channels]
    listed = ", ".join(names[:12] + ["..."] * (len(names) > 12))
    return InputError(
        f"the signals have shape {signals.shape}, not {wanted}. "
        f"Give one value for each of {listed}, or {otherwise}."
    )


def _other_sample_time(bank: Bank, seconds: float, where: str = "") -> InputError:
    return InputError(
        f"the sample time is {seconds:.6g} s{where}, but the bank's is {bank.sample_time:g} s. "
        "Resample the signals (`renfdi_train.logs.read_for` does), or train at their rate."
    )
