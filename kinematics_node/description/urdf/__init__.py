"""The files that a maker ships: URDF, xacro, SRDF, meshes, and the packages that hold them."""
