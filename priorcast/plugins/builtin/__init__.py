"""The built-ins, registered through the same hooks as any other plugin."""
