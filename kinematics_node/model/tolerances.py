"""The tolerances that more than one layer uses. Each other one is named where it is used.

A residual combines position, in reaches of the arm, and orientation, in radians. A margin is the
distance from a singularity, 1 / |J^-1|, and has no unit.
"""

# Residual. The most that a solution may have, unless the caller sets another tolerance.
EXACT = 1e-10
# Residual. What rounding alone leaves, after a chain of some ten transforms.
NOISE = 2e-15
# Margin. Below it, a configuration is singular to working precision.
SINGULAR_MARGIN = 1e-6
# Margin. Below it, rounding blurs a solution, and the seed and the limits help to place it.
NEAR_SINGULAR = 1e-3
# Rad or reaches. Two configurations or poses this close are the same, computed twice.
SAME = 1e-9
# Added to a divisor that may be zero, and too small to change any other.
TINY = 1e-300
