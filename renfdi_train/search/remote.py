"""A trial on another machine, whose installation may not be the client's."""

import pickle
from dataclasses import dataclass
from importlib.metadata import version

from renfdi_train.fitting.candidates import Trial
from renfdi_train.ren import kernel
from renfdi_train.search.code_hash import code_hash

NUMERICAL_LIBRARIES = "numpy", "scipy", "torch"


@dataclass(frozen=True)
class Installation:
    renfdi: str
    libraries: dict[str, str]

    @staticmethod
    def here() -> "Installation":
        libraries = {name: version(name) for name in NUMERICAL_LIBRARIES}
        return Installation(f"{version('renfdi')} with the code {code_hash()[:12]}", libraries)


def run_trial(client: Installation, fit: bytes, candidate: bytes) -> tuple[Trial, str, set[str]]:
    """The trial, the Dask worker's address, and its warnings, as nobody reads a worker's log.

    The work stays pickled until the code is known to be the client's.
    """
    from distributed import get_worker

    worker, here = get_worker().address, Installation.here()
    if here.renfdi != client.renfdi:
        raise ImportError(f"{worker} has {here.renfdi}, and this machine {client.renfdi}")
    warnings = {
        f"{name} is {found} and not {client.libraries[name]}, so the bank may differ from one "
        "trained here. Install the same version on both."
        for name, found in here.libraries.items()
        if found != client.libraries[name]
    }
    if fallback := kernel.fallback():
        warnings.add(fallback)
    return pickle.loads(fit)(pickle.loads(candidate)), worker, warnings
