"""Stage 2: finding the table among sheets, titles, notes and totals."""
