"""What the tests of the back ends share: banks of awkward shapes, and a rough ride for them."""

import numpy as np

from renfdi_codegen.errors import CheckError
from renfdi_codegen.expectation import expect
from renfdi_codegen.stepper import Reference
from renfdi_codegen.verification.trial import Trial
from tests.banks import OTHER_VERSIONS, random_signals
from tests.sharing import shared

SHAPES = {
    "usual": {},
    "smallest": {"inputs": 0, "sensors": 1, "states": 1, "neurons": 0},
    "mixed": {"states": [1, 5, 3], "neurons": [0, 1, 4], "activation": ["tanh", "relu", "tanh"]},
    **{f"version {version}": {"version": version} for version in OTHER_VERSIONS},
}


def rough_signals(bank, length=420):
    """Each sensor faulty in turn, then all at once; bad samples; and inputs out of range."""
    signals, inputs = random_signals(bank, length), len(bank.inputs)
    scales = np.array([channel.scale for channel in bank.channels])
    for j in range(len(bank.channels)):
        signals[15 + 4 * j : 18 + 4 * j, j] = np.nan, -np.inf, 3e38
    signals[-50:-47, :inputs] += 9 * scales[:inputs]
    signals[-40:, inputs:] = np.nan
    return signals


@shared
def reference_outputs(bank, signals):
    """The reference takes a millisecond a sample, and many back ends are held to the same run."""
    return Reference(bank).run(signals)[1]


def assert_like_the_reference(bank, signals, outputs):
    """`outputs` maps some fields of `Outputs` to their series."""
    expected = reference_outputs(bank, signals)
    scales = np.array([sensor.scale for sensor in bank.sensors])
    assert outputs
    for name, series in outputs.items():
        wanted = getattr(expected, name)
        assert series.shape == wanted.shape, name
        if wanted.dtype == float:
            np.testing.assert_allclose(series / scales, wanted / scales, atol=1e-4, err_msg=name)
        else:
            np.testing.assert_array_equal(series, wanted, err_msg=name)


def failures_of(check, path, bank):
    """What one of the checks behind `verify` has against a file, on a few samples."""
    trial = Trial(bank, "host", expect(bank, {"log": [random_signals(bank, 70)]}))
    try:
        return "\n".join(check(path, trial).failures)
    except CheckError as error:
        return str(error)
