"""Looking at demand before modelling, and scoring and tuning models on it."""

from priorcast.evaluation.backtesting.job import backtest
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.inspection import Inspection, inspect

__all__ = ["Backtest", "Inspection", "backtest", "inspect"]
