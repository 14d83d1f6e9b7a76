"""`priorcast.toml`: a firm's settings, which stand in for the flags that a run leaves out."""
