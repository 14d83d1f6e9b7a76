"""The usual simple methods, each with a count distribution around its point forecast."""
