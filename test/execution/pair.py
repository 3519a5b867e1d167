"""Two rigs on one clock, whose executors form a team."""

import numpy as np

import kinematics_node as kn
from benchmarks.two_arms import SIDES
from kinematics_node.execution.executor import TICK
from kinematics_node.execution.moves import Phase
from kinematics_node.execution.team.claims import JITTER
from kinematics_node.execution.team.team import Team
from kinematics_node.motion.together.apart import kept_apart

from .rig import CYCLE, Rig


class Pair:
    def __init__(self, arms, q, seed=0, values=None, **faults):
        self.rigs = [
            Rig("state", arm, own, seed + i, values, **faults)
            for i, (arm, own) in enumerate(zip(arms, q, strict=True))
        ]
        self.left, self.right = self.rigs
        self.team = Team({side: rig.executor for side, rig in zip(SIDES, self.rigs, strict=True)})
        self.run(0.05)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            for rig, other in self.rigs, self.rigs[::-1]:
                rig.run(TICK)
                self.team.tick()
                self._show(other, rig)

    def _show(self, other, rig):
        names, known = other.arm.joint_names, rig.cell_scene
        states = {k: self.team.destinations.get(k, x) for k, x in zip(names, other.q, strict=True)}
        if not known or max(abs(known.joint_states[k] - x) for k, x in states.items()) > JITTER:
            rig.cell_scene = kept_apart(
                kn.Scene(joint_states=states), [rig.arm.internal, other.arm.internal], 0.01
            )
            rig.executor.on_scene_change()

    def settle(self, seconds=60.0):
        self.run(0.05)
        for _ in range(round(seconds / 0.05)):
            seats = [rig.executor for rig in self.rigs]
            if all(x.phase == Phase.IDLE and not x.seat.waiting for x in seats):
                self.run(0.1)
                if all(x.phase == Phase.IDLE and not x.seat.waiting for x in seats):
                    return
            self.run(0.05)
        raise AssertionError("the arms do not come to rest")

    def ending(self, rig, request):
        (answer,) = rig.answers[request]
        return rig.outcomes[request][0][0][:2] if answer.taken else answer[:2]

    def positions(self, since=0.0):
        """Where the lagging arms have been, every 10 ms."""
        first = round(since / CYCLE)
        return np.hstack([np.array(rig.positions[first::5]) for rig in self.rigs])


def random_targets(arms, judge, count, seed):
    """Pairs at random times. Gives the contacts, and each ending with whether it is true."""
    from benchmarks.two_arms import free_pair

    random, contacts, endings = np.random.default_rng(seed), 0, []
    pair = Pair(arms, free_pair(arms, judge, random), seed, delay=0.03, thinking=0.02)
    for _ in range(count):
        goals, since, requests = free_pair(arms, judge, random), pair.left.time, {}
        for i in random.permutation(2):
            requests[i] = pair.rigs[i].target(goals[i], may_stream=False)
            pair.run(random.choice([0.0, random.uniform(0, 1.5)]))
        pair.settle()
        contacts += any(map(judge.touches, pair.positions(since)))
        for i, rig in enumerate(pair.rigs):
            name, reason = pair.ending(rig, requests[i])
            miss = np.abs(rig.arm.fk(rig.q) - requests[i].pose).max()
            endings.append((name, reason, name != "arrived" or miss < 0.01))
    return contacts, endings
