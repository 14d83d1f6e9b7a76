"""The one account of an item's life: its launch, take-off, pauses and ending."""
