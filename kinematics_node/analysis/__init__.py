"""Tools for studying a robot: its algebra, its workspace, and tables of poses."""

from ..batch.table import solve_table
from .image_space import leg_quadric, parallel_margins
from .placement import placements
from .polynomials import characteristic_polynomial
from .reach import reach_map
from .singularities import forward_singularities, inverse_singularities
from .varieties import chain_variety, stewart_leg_variety

__all__ = [
    "chain_variety",
    "characteristic_polynomial",
    "forward_singularities",
    "inverse_singularities",
    "leg_quadric",
    "parallel_margins",
    "placements",
    "reach_map",
    "solve_table",
    "stewart_leg_variety",
]
