"""Looking at demand before modelling, and scoring and tuning models on it."""

from priorcast.evaluation.backtesting.job import backtest
from priorcast.evaluation.backtesting.result import Backtest
from priorcast.evaluation.inspection import Inspection, inspect
from priorcast.evaluation.scoring.job import score
from priorcast.evaluation.scoring.result import Score
from priorcast.evaluation.tuning import Tuned, Tuning, tune

__all__ = [
    "Backtest",
    "Inspection",
    "Score",
    "Tuned",
    "Tuning",
    "backtest",
    "inspect",
    "score",
    "tune",
]
