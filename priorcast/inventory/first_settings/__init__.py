"""`init`: a settings file that says what each column of a firm's exports is."""
