"""How each kind of filter is built, fitted and ranked. All that sets them apart is here.

Gains and sizes are in standard deviations.
"""

from dataclasses import dataclass, replace

from renfdi_codegen.bank import Form


@dataclass(frozen=True)
class Recipe:
    form: Form
    # The range, as logarithms, of how soon the neurons bend at first. Gentle neurons extrapolate
    # a plant best, and sharp ones tell faults apart best.
    sharpness: tuple[float, float]
    learning_rate: float
    steps: float  # At an effort of 1, with ample data.


@dataclass(frozen=True)
class FaultRecipe(Recipe):
    """For a filter that reads sensors, and so has to be fitted on synthetic faults."""

    # The shares of windows with a fault on no sensor, on the own one, on another, and on both.
    scenarios: tuple[float, float, float, float]
    attempts: tuple[float, ...]  # The neurons for each state, in each attempt of the second round.
    # To win, it must cut the error by this factor, and by this share of the faults' RMS besides.
    handicap: float = 1.0
    sensitivity_price: float = 0.0
    whitened: bool = False  # Its free weights act on whitened signals.
    room: float = 1.0  # Its learned gains start this many times as large.
    fixed_gains: bool = False  # The gains are their limits, rather than learned below them.
    plain_fault: float = 0.0  # Smaller faults are exaggerated at first, towards this size.
    dither: float = 0.0  # Noise on the fitted signals, at most.


# It reads inputs alone, so healthy data are all that it needs.
PREDICTOR = Recipe("observer", sharpness=(-1.0, 1.0), learning_rate=0.05, steps=900)

OBSERVER = FaultRecipe(
    "observer",
    sharpness=(-2.0, 0.0),
    learning_rate=0.015,
    steps=3200,
    scenarios=(0.1, 0.2, 0.6, 0.1),
    attempts=(1.0, 0.5, 0.5, 0.5),
)

# It must learn which of several like sensors is wrong, and learns nothing until it can pick out
# its own faults. Its neurons are sharp enough to know a few healthy runs by heart.
DIRECT = FaultRecipe(
    "direct",
    sharpness=(0.0, 2.0),
    learning_rate=0.025,
    steps=4000,
    scenarios=(0.05, 0.4, 0.5, 0.05),
    attempts=(1.5, 1.5),
    handicap=1.2,
    sensitivity_price=0.1,
    whitened=True,
    room=3.0,
    plain_fault=1.0,
    dither=0.002,
)

PAPER = replace(
    DIRECT, steps=3200, scenarios=OBSERVER.scenarios, fixed_gains=True, plain_fault=0.0, dither=0.0
)

BY_FORM: dict[Form, FaultRecipe] = {"observer": OBSERVER, "direct": DIRECT}
