"""Stage 4: from cells to dates and numbers."""
