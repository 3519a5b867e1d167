"""The rules of a scene between one arm and another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product

from ...collision.scene import Scene
from ...robots.mechanism import Mechanism


def kept_apart(scene: Scene, arms: Sequence[Mechanism], padding: float) -> Scene:
    """With a padding for each pair between the arms that has no rule of its own."""
    if not padding:
        return scene
    ruled = scene.allowed | scene.touching | {frozenset(key) for key in scene.paddings}
    pairs = {pair for both in combinations(arms, 2) for pair in pairs_between(*both, scene)} - ruled
    paddings = dict(scene.paddings)
    paddings.update(((min(pair), max(pair)), padding) for pair in pairs)
    return replace(scene, paddings=paddings)


def unchecked_between(scene: Scene, arm: Mechanism, others: Sequence[Mechanism]) -> Scene:
    """For a question that leaves the other arms out, such as whether it is they who block."""
    pairs = {pair for other in others for pair in pairs_between(arm, other, scene)}
    paddings = {key: x for key, x in scene.paddings.items() if frozenset(key) not in pairs}
    allowed, touching = scene.allowed | pairs, scene.touching - pairs
    return replace(scene, allowed=allowed, touching=touching, paddings=paddings)


def pairs_between(first: Mechanism, second: Mechanism, scene: Scene) -> set[frozenset[str]]:
    """Of the links that only one or only the other moves, and of what those hold."""
    tree, bodies = first.tree, []
    assert tree
    for arm, other in (first, second), (second, first):
        links = tree.moved_by(first.base_link, set(arm.joint_names) - set(other.joint_names))
        held = [name for name, item in scene.attached.items() if item.link in links]
        bodies.append({link for link in links if tree.body(link).collisions}.union(held))
    return set(map(frozenset, product(bodies[0] - bodies[1], bodies[1] - bodies[0])))
