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
from typing import Any

from renfdi_codegen.errors import InputError
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.search.remote import Installation, run_trial

CONNECT_TIMEOUT = 10  # seconds
WORKER_TIMEOUT = 30  # A cluster that starts its workers on demand gets this long.
POLL = 1.0

logger = logging.getLogger("renfdi")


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
    client, warned = _connect(dask, address), set[str]()

    def run(candidates: Sequence[Candidate]) -> Iterator[Trial]:
        futures = {
            client.submit(operator.call, job, pickle.dumps(c), pure=False) for c in candidates
        }
        try:
            for future in _as_done(dask, client, futures, address):
                trial, worker, warnings = future.result()
                for warning in sorted(warnings - warned):
                    logger.warning("on the Dask worker %s, %s", worker, warning)
                warned.update(warnings)
                yield trial
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"a Dask worker at {address} cannot run renfdi: {error}. Install renfdi on every "
                "worker exactly as it is here and restart them, or leave out --scheduler."
            ) from error
        except (dask.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
            raise InputError(
                f"the Dask cluster at {address} failed: {error}. Mend it and run the same "
                "command again; it resumes from the filters that had finished."
            ) from error

    with client:
        # As a task rather than scattered, it can be made again when a worker is lost.
        packed = pickle.dumps(partial(run_trial, Installation.here(), pickle.dumps(fit)))
        job = client.submit(pickle.loads, packed, pure=False)
        yield run


def _connect(dask: Any, address: str) -> Any:
    # Made in two steps, so that one that fails can be closed. Left open, it hangs Python's exit.
    client = dask.Client.__new__(dask.Client)
    try:
        client.__init__(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except Exception as error:  # Each of Dask's transports fails with a type of its own.
        client.close(CONNECT_TIMEOUT)
        remedy = "Start one with `dask scheduler`"
        if address.startswith(("tls://", "wss://")):
            remedy = (
                "See that one runs, and that Dask's configuration names your certificates in "
                "distributed.comm.tls (ca-file, client.cert and client.key)"
            )
        raise InputError(
            f"no Dask scheduler answers at {address}: {error}. {remedy}, or leave out --scheduler."
        ) from error
    return client


def _as_done(dask: Any, client: Any, futures: set[Any], address: str) -> Iterator[Any]:
    stalled_since = None
    while futures:
        with suppress(TimeoutError), client.as_current():
            dask.wait(futures, timeout=POLL, return_when="FIRST_COMPLETED")
        done = {future for future in futures if future.done()}
        futures -= done
        yield from done
        if done or not (stall := _stall(client, address)):
            stalled_since = None
            continue
        cause, remedy = stall
        if stalled_since is None:
            stalled_since = time.monotonic()
            logger.warning("%s. Waiting %g s for that to change.", cause, WORKER_TIMEOUT)
        elif time.monotonic() - stalled_since > WORKER_TIMEOUT:
            raise InputError(
                f"{cause}. {remedy} and run the same command again; it resumes where it stopped."
            )


def _stall(client: Any, address: str) -> tuple[str, str] | None:
    """The cause and the remedy, if no worker is at a task or would take one."""
    if client.sync(client.scheduler.ncores_running):
        return None
    if not client.nthreads():
        cause = f"the Dask cluster at {address} has no workers"
        return cause, f"Start one with `dask worker {address}`"
    if client.call_stack():  # A paused worker finishes its task, and may then have room again.
        return None
    cause = f"every worker of the Dask cluster at {address} is paused, usually for lack of memory"
    return cause, "Restart them with a higher --memory-limit or fewer --nthreads"
