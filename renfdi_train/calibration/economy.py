"""What the decision layer does without, where an ECU has no room for all of it."""

from dataclasses import dataclass, replace

from renfdi_codegen.legacy.decision_v2 import Part, View

NOTHING = Part(0)


@dataclass(frozen=True)
class Economy:
    without: Part = NOTHING
    plain_views: tuple[View, ...] = ()  # These have no witnesses, and a flat threshold.
    least_term: float = 0.02  # Of a mean threshold. A smaller term of its shape is left out.
    price: float = 1.0  # The filters that it makes room for must cut the error by this factor.
    loss: str = ""  # Beside the economy before it, for the user.

    def keeps(self, part: Part, view: View | None = None) -> bool:
        return part not in self.without and view not in self.plain_views


_THIN = Economy(
    plain_views=(View.QUICK, View.CHANGE, View.ALONE, View.NOISE),
    least_term=0.05,
    price=1.05,
    loss="only the steady and the patient test have witnesses and shaped thresholds",
)
_TRUSTING = replace(
    _THIN,
    without=Part.INPUT_SCORES | Part.PAST,
    price=1.25,
    loss="an input is blamed only if it is dead or frozen, and no test looks for a change",
)
_UNWARY = replace(
    _TRUSTING,
    without=_TRUSTING.without | Part.PLACES | Part.YOUTH,
    price=1.4,
    loss="it is not wary of new combinations of the inputs",
)
_FORGETFUL = replace(
    _UNWARY,
    without=_UNWARY.without | Part.RECALL,
    price=1.55,
    loss="an alarm heals even where its fault could not show",
)
_FLAT = Economy(
    without=_FORGETFUL.without | Part.TWINS,
    plain_views=tuple(View),
    price=2.5,
    loss="no test has witnesses, and all thresholds are flat",
)

# Each saves more than the one before.
ECONOMIES = Economy(), _THIN, _TRUSTING, _UNWARY, _FORGETFUL, _FLAT
