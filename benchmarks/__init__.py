"""Measurements of priorcast. `python -m benchmarks` lists them."""
