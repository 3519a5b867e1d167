"""Whether a straight joint move is free."""

from numba import types

from ..checks import Array
from ..collision.advancement import ROOM, Proof, advance, separation
from ..collision.gaps import touching_pair
from ..collision.layout import World
from ..kernels.jit import FLOAT, inlined, kernel, reads, scratch, writes
from ..model.serial import MOST_JOINTS

PROOF = types.Tuple((FLOAT, FLOAT, reads(2), reads(1), writes(2), writes(2)))
_GLANCES = 0.25  # rad or reaches between the looks that find most blocked moves before a proof does


@inlined
def between(a: Array, b: Array, share: float, q: Array) -> None:
    for v in range(len(q)):
        q[v] = a[v] + share * (b[v] - a[v])


@kernel
def is_free(world: World, a: Array, b: Array, proof: Proof) -> bool:
    margin, _, _, units, frames, ledger = proof
    ends = scratch((2, MOST_JOINTS))[:, : len(a)]
    pieces, length = 1, separation(a, b, units)
    while pieces == 1 or length > _GLANCES * pieces / 2:
        for k in range(1, pieces + 1, 2):
            between(a, b, k / pieces, ends[0])
            if touching_pair(world, ends[0], frames, margin) >= 0:
                return False
        pieces *= 2
    for v in range(len(a)):
        ends[0, v], ends[1, v] = a[v], b[v]
    for p in range(ledger.shape[1]):
        ledger[ROOM, p] = 0.0
    return bool(advance(world, ends, proof, 0.0)[1] < 0)
