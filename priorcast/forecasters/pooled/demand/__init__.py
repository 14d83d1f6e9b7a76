"""The distribution of demand under `pooled`: its periods, totals and paths."""
