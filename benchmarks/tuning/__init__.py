"""Tuning and its optimisers."""
