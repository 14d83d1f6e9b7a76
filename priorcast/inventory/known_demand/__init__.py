"""Fill rates and levels for demand whose distribution is known."""
