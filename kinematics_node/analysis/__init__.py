"""Studies of a robot: completeness, reach, characteristic polynomials and constraint varieties."""
