"""What the decision layer does without, where an ECU has no room for all of it."""

from dataclasses import dataclass

from renfdi_codegen.bank.decision import Part


@dataclass(frozen=True)
class Economy:
    without: Part = Part(0)  # noqa: RUF009
    least_term: float = 0.02  # A link that adds less than this share is left out.
    price: float = 1.0  # The filters that it makes room for must cut the error by this factor.
    loss: str = ""  # Beside the economy before it, for the user.


_BOTH = Part.INPUTS | Part.NOVELTY

# Each saves more than the one before.
ECONOMIES = (
    Economy(),
    Economy(Part.INPUTS, 0.1, 1.25, "an input is blamed only if its samples are lost"),
    Economy(_BOTH, 0.1, 1.5, "new combinations of inputs raise no threshold"),
    Economy(_BOTH | Part.ACTIVITY, 0.1, 1.75, "a frozen reading shows only by its residual"),
)
