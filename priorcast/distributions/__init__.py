"""Predictive distributions over items × future periods."""

from priorcast.distributions.base import Distribution
from priorcast.distributions.negative_binomial import NegativeBinomial
from priorcast.distributions.samples import Samples

__all__ = ["Distribution", "NegativeBinomial", "Samples"]
