"""Newton's method, the nearest solution, self-motions, and roots near a singularity."""
