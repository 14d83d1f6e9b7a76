"""`score`: forecasts made earlier or elsewhere, against what has since sold."""
