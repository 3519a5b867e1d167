"""A map of the places where an arm may be mounted."""

import numpy as np
from matplotlib.figure import Figure

from ..analysis.placement import Placements
from ..checks import Array
from .robots import titled


def mounts(found: Placements, poses: Array, title: str = "") -> Figure:
    """A figure of `placements` for (M, 4, 4) poses, along the two axes with the most mounts.

    Each place shows the best of the mounts that differ only in the third axis, or in their turn.
    """
    places = found.mounts[:, :3, 3].round(9)
    counts = [len(np.unique(values)) for values in places.T]
    i, j = sorted(np.argsort(np.negative(counts), kind="stable")[:2])
    (x, columns), (y, rows) = (np.unique(places[:, k], return_inverse=True) for k in (i, j))
    figure, best = titled(title, 11, 4.8), places[found.ranking[0]]
    quantities = {"poses reached": found.reached, "least margin": found.margin}
    for axes, (label, values) in zip(figure.subplots(1, 2), quantities.items(), strict=True):
        grid = np.zeros((len(y), len(x)))
        np.maximum.at(grid, (rows, columns), values)
        mesh = axes.pcolormesh(x, y, np.ma.masked_equal(grid, 0), shading="nearest", vmin=0)
        figure.colorbar(mesh, label=label)
        axes.plot(poses[:, i, 3], poses[:, j, 3], "k.", markersize=3, label="poses")
        axes.plot(best[i], best[j], "r*", markersize=12, label="best mount")
        axes.set(aspect="equal", xlabel="xyz"[i], ylabel="xyz"[j])
    axes.legend(loc="upper right")
    return figure
