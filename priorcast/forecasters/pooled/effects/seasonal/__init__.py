"""Smooth seasons, whose shapes are learnt across the items."""
