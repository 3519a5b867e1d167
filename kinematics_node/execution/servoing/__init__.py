"""Servoing: commands that are followed at once, and the two ways to a controller for them."""
