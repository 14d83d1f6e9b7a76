"""Forecasters whose posteriors are sampled by Markov chains."""
