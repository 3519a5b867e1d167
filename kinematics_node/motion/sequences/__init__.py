"""Whole jobs: moves, lines, and the taking and leaving of objects."""
