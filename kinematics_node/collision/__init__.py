"""Shapes as trees of convex sets, the distances between them, and the proof that a move is free."""
