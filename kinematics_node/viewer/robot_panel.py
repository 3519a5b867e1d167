"""The controls of the target, the joints and the solutions."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..checks import Array
from ..errors import InputError
from ..geometry.poses import pose_from_rpy, rpy_of
from ..robots.mechanism import Mechanism
from ..robots.platform_mechanism import PlatformMechanism
from . import words
from .controls import Controls
from .stage import CHOSEN, COLOURS
from .study import MEMBERS, Study

MOST_LISTED = 128  # solutions
_ANGLES = "Roll", "Pitch", "Yaw"


class RobotPanel:
    """The list of solutions comes last, as its length changes."""

    def __init__(self, controls: Controls) -> None:
        self._controls, gui, robot = controls, controls.gui, controls.study.robot
        self._unit, self._scales = words.unit_of(robot), np.where(robot.periods > 0, 180 / np.pi, 1)
        self._angles = np.zeros(3)
        with gui.add_folder("Target"):
            for i, name in enumerate("xyz"):
                label, change = f"{name} ({self._unit})", partial(self._shifted, i)
                controls.numbers(label, partial(_coordinate, i), change)
            for i, name in enumerate(_ANGLES):
                controls.numbers(f"{name} (°)", partial(self._angle, i), partial(self._turned, i))
        with gui.add_folder("Joints"):
            for joint in range(robot.dof):
                self._add_joint(robot, joint)
            self._slider = gui.add_slider("Self-motion", 0.0, 1.0, 1 / (MEMBERS - 1), 0.0)
            controls.field(self._slider, lambda study: study.share, Study.slid)
            if isinstance(robot, PlatformMechanism):
                self._add_modes(robot)
        self._add_other_joints(robot)
        self._list, self._rows = gui.add_folder("Solutions"), list[Any]()
        controls.painters.append(self._paint)

    def _angle(self, axis: int, study: Study) -> list[float]:
        return [float(self._angles_of(study)[axis])]

    def _angles_of(self, study: Study) -> Array:
        """Those that were typed, as long as they give the target: other angles give it too."""
        if not np.allclose(
            pose_from_rpy((0, 0, 0), np.radians(self._angles))[:3, :3],
            study.target[:3, :3],
            0,
            1e-12,
        ):
            self._angles = np.degrees(rpy_of(study.target))
        return self._angles

    def _shifted(self, axis: int, study: Study, value: Array) -> Study:
        """From where the arm was before this field, so that half a number leads nowhere else."""
        pose = study.target.copy()
        pose[axis, 3] = value[0]
        return study.aimed(pose, self._controls.anchor.shown[0])

    def _turned(self, axis: int, study: Study, value: Array) -> Study:
        self._angles_of(study)[axis] = value[0]
        pose = pose_from_rpy(study.target[:3, 3], np.radians(self._angles))
        return study.aimed(pose, self._controls.anchor.shown[0])

    def _add_joint(self, robot: Mechanism, joint: int) -> None:
        turns, scale, q = (
            robot.periods[joint] > 0,
            self._scales[joint],
            self._controls.study.shown[0][joint],
        )
        half = robot.periods[joint] / 2 if turns else robot.reach
        lower, upper = robot.limits.lower[joint], robot.limits.upper[joint]
        ends = np.where(
            np.isfinite([lower, upper]), (lower, upper), (min(-half, q - half), max(half, q + half))
        )
        label = f"{robot.joint_names[joint]} ({'°' if turns else self._unit})"
        low, high = (ends * scale).round(4).tolist()
        slider = self._controls.gui.add_slider(label, low, high, 0.1 if turns else 1e-4, low)

        def moved(study: Study, value: float) -> Study:
            q = study.shown[0].copy()
            q[joint] = np.clip(value / scale, lower, upper)
            try:
                return study.standing((q, robot.tip_pose(q, study.shown[1])))
            except InputError:
                raise InputError(
                    f"The platform has no pose with {label} at {words.number(value)}, and the "
                    "other joints as they are"
                ) from None

        self._controls.field(
            slider, lambda study: round(float(study.shown[0][joint] * scale), 4) + 0.0, moved
        )

    def _add_other_joints(self, robot: Mechanism) -> None:
        """Those of a gripper, or of another arm."""
        tree, gui = robot.tree, self._controls.gui
        defaults = tree.default_positions() if tree else {}
        others = [
            j
            for j in (tree.joints.values() if tree else ())
            if j.name in defaults.keys() - set(robot.joint_names)
        ]
        if not others:
            return
        with gui.add_folder("Other joints", expand_by_default=False):
            for joint in others:
                scale, unit = (1.0, self._unit) if joint.kind == "prismatic" else (180 / np.pi, "°")

                def value_of(
                    study: Study, name: str = joint.name, scale: float = scale
                ) -> list[float]:
                    return [scale * study.scene.joint_states.get(name, defaults[name])]

                def moved(
                    study: Study, value: Array, name: str = joint.name, scale: float = scale
                ) -> Study:
                    return study.in_scene(
                        joint_states={**study.scene.joint_states, name: value[0] / scale}
                    )

                self._controls.numbers(f"{joint.name} ({unit})", value_of, moved)

    def _add_modes(self, platform: PlatformMechanism) -> None:
        modes = self._controls.gui.add_dropdown("Assembly mode", ["1"])

        @lru_cache(maxsize=1)
        def poses_at(q: tuple[float, ...]) -> Array:
            return platform.assemblies(q).poses

        def mode_of(study: Study) -> str:
            poses = poses_at(tuple(study.shown[0]))
            modes.options = [str(i + 1) for i in range(max(len(poses), 1))]
            return str(platform.distances(poses, study.shown[1]).argmin() + 1 if len(poses) else 1)

        def picked(study: Study, mode: str) -> Study:
            stance = study.shown[0], poses_at(tuple(study.shown[0]))[int(mode) - 1]
            return replace(study.standing(stance), start=stance)  # No move leads to another mode.

        self._controls.field(modes, mode_of, picked)

    def _paint(self, study: Study) -> None:
        count, chosen = min(len(study.solutions), MOST_LISTED), study.chosen
        self._slider.disabled = study.self_motion is None
        with self._list:
            while len(self._rows) < count:
                self._rows.append(self._controls.button("", partial(_picked, len(self._rows))))
        for i, row in enumerate(self._rows):
            row.visible = i < count
            if i < count:
                verdict, row.label = study.solutions[i].verdict, words.row(study, i)
                verdict = study.verdict if i == chosen else verdict
                row.color = CHOSEN if i == chosen and not verdict else COLOURS[verdict]


def _coordinate(axis: int, study: Study) -> list[float]:
    return [float(study.target[axis, 3])]


def _picked(index: int, study: Study, _: object) -> Study:
    return study.showing(study.solutions[index].q) if index < len(study.solutions) else study
