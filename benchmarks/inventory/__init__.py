"""Fill rates, stock levels and orders."""
