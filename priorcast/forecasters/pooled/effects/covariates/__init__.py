"""Prices, promotions and the like."""
