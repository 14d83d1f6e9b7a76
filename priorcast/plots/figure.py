"""The figure class. Only `canvas.new_figure` imports this module, since it loads matplotlib."""

from __future__ import annotations

from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure as PlainFigure


class Figure(PlainFigure):
    """A pyplot figure that a notebook shows once, whether or not it is the cell's value."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        # A notebook shows the cell's value, and then every figure that pyplot still has open.
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
