"""Finished trials, kept in the cache until their training is done, so that it can resume."""

import hashlib
import logging
import pickle
import shutil
from pathlib import Path

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import write_files
from renfdi_codegen.toolchain.cache import cache_folder
from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.search.code_hash import code_hash
from renfdi_train.settings import Settings


class Checkpoints:
    """Found by a hash of the data, the settings and the code, so never stale."""

    def __init__(self, data: Dataset, settings: Settings) -> None:
        # A budget only chooses among trials, so one that was too small loses none of them.
        # Alarms are set after the trials, and `signal` reaches those only through the data.
        apart = {"max_flash", "max_instructions", "alarms", "signal"}
        relevant = settings.model_dump_json(exclude=apart)
        digest = hashlib.sha256(f"{data.channels} {data.sample_time} {relevant}".encode())
        for stretch in data.stretches:
            digest.update(stretch.x.tobytes() + stretch.fold.tobytes())
        digest.update(code_hash().encode())
        self._folder = cache_folder("checkpoints") / digest.hexdigest()[:32]

    def load(self, candidate: Candidate) -> Trial | None:
        try:
            content = self._path(candidate).read_bytes()
        except OSError:
            return None
        intact = content[:32] == hashlib.sha256(content[32:]).digest()
        return pickle.loads(content[32:]) if intact else None

    def save(self, trial: Trial) -> None:
        content = pickle.dumps(trial)
        try:
            write_files({self._path(trial.candidate): hashlib.sha256(content).digest() + content})
        except InputError as error:
            logging.getLogger("renfdi").warning("training goes on without a checkpoint: %s", error)

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, candidate: Candidate) -> Path:
        return self._folder / hashlib.sha256(repr(candidate).encode()).hexdigest()[:32]
