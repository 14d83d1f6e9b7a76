"""Effects of particular dates: holidays, events, and places in the month and the year."""
