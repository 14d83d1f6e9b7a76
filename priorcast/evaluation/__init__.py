"""Looking at demand before modelling, and scoring and tuning models on it."""

from priorcast.evaluation.inspection import Inspection, inspect

__all__ = ["Inspection", "inspect"]
