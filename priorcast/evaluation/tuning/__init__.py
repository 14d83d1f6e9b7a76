"""Tuning a forecaster, with its fit and its error on held-out periods kept apart."""

from priorcast.evaluation.tuning.contestant import Tuned
from priorcast.evaluation.tuning.job import tune
from priorcast.evaluation.tuning.result import Tuning

__all__ = ["Tuned", "Tuning", "tune"]
