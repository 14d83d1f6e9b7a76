"""Running a job over a catalogue in chunks: in this process, on its cores, or on a cluster."""
