"""One page for a planner: the models' test, forecasts, stock levels and items to look at."""

from priorcast.report.job import write_report

__all__ = ["write_report"]
