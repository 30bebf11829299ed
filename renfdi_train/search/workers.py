"""Where trials run: in this process, in local processes, or on a Dask cluster."""

import concurrent.futures
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

import loky

from renfdi_codegen.errors import InputError
from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.ren import kernel
from renfdi_train.search.cluster import cluster
from renfdi_train.settings import Settings

# Fits candidates, and yields their trials in the order in which they finish.
Runner = Callable[[Sequence[Candidate]], Iterator[Trial]]


def workers(
    data: Dataset, settings: Settings, jobs: int | None, scheduler: str | None
) -> AbstractContextManager[Runner]:
    if scheduler is not None:
        return cluster(scheduler, partial(_fit, data, settings))
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    jobs = min(jobs or loky.cpu_count(), 3 * len(settings.sensors))
    if jobs == 1:
        return nullcontext(lambda candidates: (_fit(data, settings, c) for c in candidates))
    return _processes(data, settings, jobs)


def _fit(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    from renfdi_train.fitting.fit import fit  # Only workers pay for importing PyTorch.

    return fit(data, settings, candidate)


@contextmanager
def _processes(data: Dataset, settings: Settings, jobs: int) -> Iterator[Runner]:
    kernel.available()  # Any warning comes from here, once, rather than from every worker.
    # Unlike multiprocessing, loky does not run the user's script again in each worker.
    pool = loky.ProcessPoolExecutor(jobs, initializer=_follow, initargs=(os.getpid(),))

    def run(candidates: Sequence[Candidate]) -> Iterator[Trial]:
        futures = [pool.submit(_fit, data, settings, candidate) for candidate in candidates]
        try:
            for future in concurrent.futures.as_completed(futures):
                yield future.result()
        except concurrent.futures.BrokenExecutor as error:
            raise InputError(
                "a training process died, perhaps for lack of memory. Run the same command again, "
                "with fewer --jobs; it resumes from the filters that had finished."
            ) from error

    try:
        # loky renews a worker that has grown by 300 MB since its first trial, and warns of a leak.
        # A trial with long windows of faults does need that much, and no work is lost.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A worker stopped while", UserWarning)
            yield run
    finally:
        pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C and warnings to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("renfdi").disabled = True
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
