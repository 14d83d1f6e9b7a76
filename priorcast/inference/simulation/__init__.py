"""Forecasts by simulation: a posterior, any simulator, and estimates with half-widths."""
