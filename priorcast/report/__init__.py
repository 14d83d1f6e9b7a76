"""One page for a planner: what to order, what will run out, and how far to trust it."""

from priorcast.report.job import write_report

__all__ = ["write_report"]
