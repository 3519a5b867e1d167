"""The executor's promises, whatever comes, in whatever order, however late."""

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.execution.requests import Path, Pause, Resume, Stop, Target

from ..support import shifted
from .rig import CYCLE, UR, Q, Rig

BRAKING = 1.1  # s: the margin, a stall and the longest stop


def shuffled(rig, count):
    """Random events. Returns each request with the time at which it was made."""
    random, made, goal = rig.random, [], Q
    for _ in range(count):
        kind, request = random.choice(10, p=np.array([5, 10, 2, 3, 1, 3, 1, 1, 1, 1]) / 28), None
        if kind < 2:
            goal = (
                Q + random.uniform(-0.7, 0.7, 6) if kind == 0 else goal + random.normal(0, 0.02, 6)
            )
            request = Target(UR.fk(goal))
        elif kind == 2:
            request = Path([shifted(UR.fk(Q), *random.uniform(-0.1, 0.1, 3)) for _ in range(2)])
        elif kind < 6:
            request = (Stop, Pause, Resume)[kind - 3]()
        elif kind == 6:
            rig.configure(speed_override=random.choice([0.3, 0.6, 1.0, 1.0]))
        elif kind == 7 and made:
            rig.later(0.0, rig.executor.cancel, made[-1][0])
        elif kind == 8:
            rig.change_scene(
                {"ball": kn.Sphere(0.03, UR.fk(goal)[:3, 3])} if random.random() < 0.3 else {}
            )
        elif rig.time > rig.stalled_until + 0.3:
            rig.stall(0.3)
        if request:
            made.append((rig.submit(request), rig.time))
        rig.run(random.choice([0, 0.002, 0.01, 0.03, 0.2, 1.5], p=[0.2, 0.15, 0.2, 0.15, 0.2, 0.1]))
    rig.submit(Resume())
    rig.settle()
    return made


@pytest.mark.parametrize("seed", range(24))
def test_the_promises_hold(seed):
    way, faults = ("topic", "state", "action")[seed % 3], {"delay": 0.07, "loss": 0.1}
    rig = Rig(way, seed=seed, jitter=1e-4, thinking=0.02, **faults if seed % 2 else {})
    made = shuffled(rig, 60)
    for request, _ in made:
        (answer,), outcomes = rig.answers[request], rig.outcomes[request]
        assert len(outcomes) == (answer.taken and not isinstance(request, Pause | Resume))
        for outcome, _, q in outcomes:
            assert outcome.name != "not_followed", outcome
            if outcome.name == "arrived":
                assert np.abs(UR.fk(q) - answer.pose).max() < 0.01
    speeds = rig.motion()[1]
    for i, (request, time) in enumerate(made):
        if isinstance(request, Stop):
            moving = (t for later, t in made[i:] if isinstance(later, Target | Path))
            quiet = slice(round((time + BRAKING) / CYCLE), round(next(moving, rig.time) / CYCLE))
            assert not speeds[quiet].any()
    assert max(rig.steps) < 1e-3
    assert max(rig.loads()[:2]) < 1.01
    assert rig.loads()[2] < 1.1
    assert any(o.name == "arrived" for each in rig.outcomes.values() for o, *_ in each)
