"""Trials on a Dask cluster.

They travel as bytes that only a worker unpacks, so the scheduler needs no renfdi.
"""

import concurrent.futures
import logging
import operator
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from renfdi_codegen.errors import InputError
from renfdi_train.fitting.candidates import Candidate, Trial

CONNECT_TIMEOUT = 10  # seconds
WORKER_TIMEOUT = 30  # A cluster that starts its workers on demand gets this long.
POLL = 1.0


@contextmanager
def cluster(
    address: str, fit: Callable[[Candidate], Trial]
) -> Iterator[Callable[[Sequence[Candidate]], Iterator[Trial]]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install it with `pip install "dask[distributed]"`.'
        ) from error
    dask: Any = distributed  # Its client has no type annotations.
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: {error}. Start one with `dask scheduler`, "
            "or leave out --scheduler."
        ) from error

    def unpacked(thing: object) -> Any:
        # As a task rather than scattered, it can be made again when a worker is lost.
        return client.submit(pickle.loads, pickle.dumps(thing), pure=False)

    def run(candidates: Sequence[Candidate]) -> Iterator[Trial]:
        futures = {client.submit(operator.call, job, unpacked(c), pure=False) for c in candidates}
        try:
            for future in _as_done(dask, client, futures, address):
                yield future.result()
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a Dask worker at {address} cannot run renfdi: {error}. Install renfdi "
                f"{version('renfdi')} on every worker, or leave out --scheduler."
            ) from error
        except (dask.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            raise InputError(
                f"the Dask cluster at {address} failed: {error}. Mend it and run the same "
                "command again; it resumes from the filters that had finished."
            ) from error

    with client:
        job = unpacked(partial(_on_worker, version("renfdi"), fit))
        yield run


def _on_worker(wanted: str, fit: Callable[[Candidate], Trial], candidate: Candidate) -> Trial:
    if (found := version("renfdi")) != wanted:
        raise ImportError(f"it has version {found}")
    return fit(candidate)


def _as_done(dask: Any, client: Any, futures: set[Any], address: str) -> Iterator[Any]:
    alone_since = None
    while futures:
        with suppress(TimeoutError), client.as_current():
            dask.wait(futures, timeout=POLL, return_when="FIRST_COMPLETED")
        done = {future for future in futures if future.done()}
        futures -= done
        yield from done
        if done or client.nthreads():
            alone_since = None
        elif alone_since is None:
            alone_since = time.monotonic()
            logging.getLogger("renfdi").warning(
                "the Dask cluster at %s has no workers. Waiting %g s for one.",
                *(address, WORKER_TIMEOUT),
            )
        elif time.monotonic() - alone_since > WORKER_TIMEOUT:
            raise InputError(
                f"the Dask cluster at {address} has no workers. Start one with `dask worker "
                f"{address}` and run the same command again; it resumes where it stopped."
            )
