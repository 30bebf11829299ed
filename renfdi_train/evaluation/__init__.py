"""Measures a bank's alarms on logs, beside a linear baseline."""

from renfdi_train.evaluation.known_faults import KnownFault
from renfdi_train.evaluation.results import Evaluation
from renfdi_train.evaluation.steps import evaluate

__all__ = ["Evaluation", "KnownFault", "evaluate"]
