"""Robinson (2008): the A-pair, and chains of three, four and six of them.

The thesis confirms one posture of its 6A pose. There are 112. Erratum: in the scanned copy,
equation 5.9 has lost its minus signs.
"""

import numpy as np

import kinematics_node as kn
from kinematics_node.analysis import chain_variety

print("One A-pair:", *(f"{f.as_expr()} = 0" for f in chain_variety([0], [0], [0], "A")), sep="\n  ")

a, d = [3, 1, 0.5, 4, 0.75, -2], [0, 2 / 3, 3, 2, 1 / 3, 1]
three = kn.Chain.from_dh(a[:3], [20, -45, 32], d[:3], joints="AAA", degrees=True)
position = three.fk(np.radians([25, 95, -16]))[:3, 3]
print("3A:", position.round(5))
assert np.allclose(position, (0.85385, 0.42349, 3.97529), atol=1e-5)

alpha = 2 * np.arctan([1 / 3, 2, 3 / 2, 3, 1, 1 / 3])
q = 4 * np.arctan([1 / 2, -2, 3 / 2, 1 / 3, -1 / 3, 1])
for count, postures in (4, 1), (6, 112):
    chain = kn.Chain.from_dh(a[:count], alpha[:count], d[:count], joints="A" * count)
    found = chain.ik(chain.fk(q[:count]))
    print(f"{count}A: {len(found)} real postures")
    assert len(found) == postures
    assert np.isclose(found.q, q[:count]).all(axis=1).any()
