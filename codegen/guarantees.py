"""What a bank's certificates prove, in physical units."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from renfdi_codegen.bank import Bank, Filter, Form
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError
from renfdi_codegen.proof.certificate import objection
from renfdi_codegen.proof.promise import Promise
from renfdi_codegen.reference.rollout import Filters
from renfdi_codegen.versions import format_of

SETTLED = 0.01  # A filter has settled when this much is left of an error in its state.
HIDDEN = 0.1


@dataclass(frozen=True)
class Guarantee:
    """The bounds on one filter. Unless it `holds`, they are claims that were not proven."""

    sensor: str
    form: Form
    predictable: bool
    holds: bool
    objection: str | None
    contraction_rate: float  # a sample
    settling_time: float  # seconds, to 1 %
    gains: dict[str, float]  # From each signal to the residual, at most; l2, in physical units.
    min_own_gain: float | None  # From a fault on the own sensor, at least. Observers only.
    state_bound: float | None  # On every entry of the state, for signals in the training range.
    promise: Promise | None = None  # Where the bank's format proves one.
    # Seconds after which a fault that was there at the start hides at most a tenth of itself.
    start_forgotten: float | None = None
    unmet_premise: str | None = None  # Why there is no promise, where the constants are the cause.


def certify(bank: Bank) -> tuple[Guarantee, ...]:
    """Check every filter's certificate on the float32 values that ship."""
    return tuple(_guarantee(bank, i) for i in range(len(bank.sensors)))


def require_certified(bank: Bank) -> tuple[Guarantee, ...]:
    """As `certify`, but raise CheckError unless every certificate holds."""
    guarantees = certify(bank)
    for guarantee in guarantees:
        if not guarantee.holds:
            raise CheckError(
                f"the filter for {guarantee.sensor!r} fails its certificate: "
                f"{guarantee.objection}. Restore the bank from a copy, or train again."
            )
    return guarantees


def bound(number: float, *, lower: bool = False, digits: int = 3) -> str:
    """As text, rounded so that the bound stays true."""
    context = Context(prec=digits, rounding=ROUND_FLOOR if lower else ROUND_CEILING)
    return f"{float(context.create_decimal(repr(number))):g}"


def settling_samples(contraction: float) -> int:
    """The samples after which a contraction leaves at most `SETTLED` of an error in the state."""
    return math.ceil(math.log(SETTLED) / math.log(contraction))


def state_bounds(f: Filter, amplitudes: Array) -> Array:
    """A bound on each entry of the state, at all times, while `|x| <= amplitudes`.

    In the norm of P, the state under `x = 0` strays from `z0` by at most its first step over
    `1 - a`, and signals add at most `|G x| / sqrt(1 - a^2)`, and the start at most `|Z0 x|`. The
    certificate must hold.
    """
    a, P, z0 = f.certificate.contraction, f.certificate.P, f.weights.z0
    first_step = Filters([f]).step(z0[None], np.zeros_like(amplitudes))[0][0] - z0
    radius = math.sqrt(first_step @ P @ first_step) / (1 - a)
    radius += math.hypot(*(f.certificate.gains * amplitudes)) / math.sqrt(1 - a * a)
    radius += float(_start_gains(f) @ amplitudes)
    bounds: Array = np.abs(z0) + radius * np.sqrt(np.linalg.inv(P).diagonal())
    return bounds * 1.001  # Room for the float64 rounding of this very formula.


def _start_gains(f: Filter) -> Array:
    """From each signal's first sample to the state, in the norm of P."""
    gains: Array = np.sqrt((f.weights.Z0.T @ f.certificate.P @ f.weights.Z0).diagonal().clip(0))
    return gains


def start_forgotten(f: Filter, own: int) -> int:
    """A fault of 1 in the first reading moves the prediction of sample t by at most `h a^t`."""
    h = 1.001 * _start_gains(f)[own]
    return (
        math.ceil(math.log(HIDDEN / h) / math.log(f.certificate.contraction)) if h > HIDDEN else 0
    )


def _guarantee(bank: Bank, index: int) -> Guarantee:
    f, own = bank.filters[index], len(bank.inputs) + index
    why_not = objection(f.weights, f.certificate, f.form, own)
    a, gains = f.certificate.contraction, f.certificate.gains.tolist()
    min_own_gain = None
    if f.form == "observer":
        min_own_gain, gains[own] = 1 - gains[own], 1 + gains[own]
    amplitudes = np.array([max(c.high - c.offset, c.offset - c.low) for c in bank.channels])
    promise = None if why_not else format_of(bank).promise(bank, index)
    return Guarantee(
        sensor=bank.sensors[index].name,
        form=f.form,
        predictable=f.predictable,
        holds=why_not is None,
        objection=why_not,
        contraction_rate=a,
        settling_time=settling_samples(a) * bank.sample_time if 0 < a < 1 else 0.0,
        gains={channel.name: gain for channel, gain in zip(bank.channels, gains, strict=True)},
        min_own_gain=min_own_gain,
        state_bound=None if why_not else float(state_bounds(f, amplitudes).max()),
        promise=promise if isinstance(promise, Promise) else None,
        start_forgotten=None if why_not else start_forgotten(f, own) * bank.sample_time,
        unmet_premise=promise if isinstance(promise, str) else None,
    )
