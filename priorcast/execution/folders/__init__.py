"""Folders of Parquet files that are too large for the caller, which workers read and write."""
