"""Moves of several arms at once."""
