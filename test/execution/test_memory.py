"""A scene from a camera takes megabytes, so each must go as soon as its move is over."""

import gc
import weakref

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.collision.arms import checker_of
from kinematics_node.execution.requests import JointTarget, Path, Pause, Resume, Stop
from kinematics_node.motion.goals import JointGoal

from ..support import shifted
from .rig import UR, Q, Rig


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


def ask(rig, kind, q):
    if kind == "joints":
        rig.submit(JointTarget(JointGoal(q)))
    elif kind == "path":
        rig.submit(Path([UR.fk(q)], from_seed=True))
    elif kind == "refused":
        rig.submit(Path([shifted(UR.fk(q), 5, 0, 0)]))
        rig.run(0.1)
        rig.submit(JointTarget(JointGoal(q + 20)))
    elif kind == "stream":
        for share in np.linspace(0, 1, 10):
            rig.target(Q + share * (q - Q))
            rig.run(0.02)
    else:
        rig.target(q)
        rig.run(0.1)
        for request in {"stop": [Stop], "pause": [Pause, Resume]}.get(kind, []):
            rig.submit(request())
            rig.run(0.1)


@pytest.mark.parametrize("kind", ["target", "joints", "path", "refused", "stream", "stop", "pause"])
@pytest.mark.usefixtures("no_collector")
def test_no_scene_waits_for_the_collector(kind):
    rig, scenes = Rig(), []
    for turn in range(6):
        rig.change_scene({"ball": kn.Sphere(0.01, (2, turn, 0))})
        scenes.append(weakref.ref(rig.cell_scene))
        ask(rig, kind, Q + 0.1 * (1 + turn % 2))
        rig.settle()
    assert (np.ptp(rig.positions, axis=0).max() > 0.01) == (kind != "refused")
    rig.answers.clear()
    checker_of.cache_clear()
    assert [each() for each in scenes[:-2]] == [None] * 4
