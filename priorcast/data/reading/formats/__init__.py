"""Stage 1: from a file or a frame to tables of raw cells."""
