"""Blends: forecasters that mix others."""
