"""The real monthly panels, which the user keeps in a folder: see docs/benchmarks.md."""

import priorcast

MONTHLY = "carparts,hospital,auto,raf"


def complete_items(folder, name):
    """The items of a panel that were observed in every month."""
    panel = priorcast.read(folder / f"{name}.csv")
    return panel.take(panel.observed.all(axis=1))
