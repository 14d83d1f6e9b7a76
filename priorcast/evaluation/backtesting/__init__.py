"""Comparing forecasters on periods that they have not seen."""
