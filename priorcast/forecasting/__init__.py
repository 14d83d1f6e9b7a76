"""The forecast job, and the choice of a model that all jobs share."""

from priorcast.forecasting.blending.model import Blend
from priorcast.forecasting.job import forecast
from priorcast.forecasting.result import Forecast

__all__ = ["Blend", "Forecast", "forecast"]
