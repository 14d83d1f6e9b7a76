"""Stage 3: which columns hold the items, the periods and the demand."""
