"""The default forecaster: Gamma-Poisson filters whose priors are learnt across the catalogue."""

from priorcast.forecasters.pooled.model import Pooled

__all__ = ["Pooled"]
