"""Stage 6: checks on the result."""
