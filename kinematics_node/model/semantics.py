"""What an SRDF adds to a URDF: groups of joints, the joint to the world, and allowed contacts."""

from dataclasses import dataclass
from typing import NamedTuple


class Group(NamedTuple):
    """`ends` are its base and tip links, if its joints form one chain."""

    ends: tuple[str, str] | None
    has_end_effector: bool  # It is one, or holds one.
    is_end_effector: bool = False
    joints: tuple[str, ...] = ()  # those that can be driven


class GroupState(NamedTuple):
    name: str
    group: str
    positions: dict[str, float]


class VirtualJoint(NamedTuple):
    name: str
    kind: str  # fixed, planar or floating
    parent_frame: str


@dataclass(frozen=True, eq=False)
class Semantics:
    groups: dict[str, Group]
    virtual_joint: VirtualJoint | None
    unchecked_pairs: frozenset[frozenset[str]]  # of links
    unchecked_links: frozenset[str]  # against every other link, but for the `checked_pairs`
    checked_pairs: frozenset[frozenset[str]]
    states: tuple[GroupState, ...] = ()

    def checks(self, a: str, b: str) -> bool:
        """Whether a contact of two links counts as a collision."""
        pair = frozenset((a, b))
        by_default = self.unchecked_links.isdisjoint(pair)
        return pair not in self.unchecked_pairs and (by_default or pair in self.checked_pairs)
