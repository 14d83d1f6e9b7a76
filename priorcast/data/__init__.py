"""The panel and its calendar; reading and writing files."""

from priorcast.data.calendar import Calendar
from priorcast.data.panel import Panel
from priorcast.data.reading import ReadOptions, read

__all__ = ["Calendar", "Panel", "ReadOptions", "read"]
