"""Markov chain samplers, each batched over items and chains, and their diagnostics."""
