"""Measurements and checks against peers. Not installed."""
