"""Models of other libraries as forecasters. No library is imported until its model is used."""
