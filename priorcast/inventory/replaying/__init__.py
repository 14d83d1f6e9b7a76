"""Levels and orders played through past demand."""
