"""Posteriors, forecasts by simulation with their half-widths, and spare-parts models."""

from priorcast.inference.simulation.estimates import Estimate
from priorcast.inference.simulation.posterior import Posterior
from priorcast.inference.simulation.result import Simulation
from priorcast.inference.spare_parts import FailureRate, customers_in_states

__all__ = ["Estimate", "FailureRate", "Posterior", "Simulation", "customers_in_states"]
