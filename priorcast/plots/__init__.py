"""The drawings behind each result's `plot()`. matplotlib is loaded by the first figure."""
