"""Stage 5: from the rows of a table to a panel of items × periods."""
