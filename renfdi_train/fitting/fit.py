"""From a candidate to its trial, in whichever process."""

import torch
from threadpoolctl import threadpool_limits

from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.fitting.estimator import fit_estimator
from renfdi_train.fitting.predictor import fit_predictor
from renfdi_train.ren.recipes import FaultRecipe
from renfdi_train.settings import Settings


def fit(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    """The result depends on the arguments alone. Threads only slow matrices this small, and their
    number would change the rounding."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1), torch.set_grad_enabled(True):
            if isinstance(candidate.recipe, FaultRecipe):
                return fit_estimator(data, settings, candidate, candidate.recipe)
            return fit_predictor(data, settings, candidate)
    finally:
        torch.set_num_threads(threads)
