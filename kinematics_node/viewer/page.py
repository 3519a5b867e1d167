"""The page's controls. Text from a robot's files goes into labels, or is escaped."""

import html
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import viser

from ..checks import Array
from ..errors import KinematicsError
from ..geometry.poses import inverse, pose_from_rpy, rpy_of
from ..model.shapes import Box, Shape
from ..robots import Platform
from .newest import Newest
from .stage import CHOSEN, COLOURS, Stage, pose_of, put
from .study import Study

_MOST_SHOWN = 128  # solutions
_MOST_GHOSTS = 24
_FRAME = 1 / 30  # s
_NEW_BOX = 0.12  # reaches


class Page:
    def __init__(self, server: viser.ViserServer, study: Study) -> None:
        self._server, self._study = server, study
        self._gui: Any = server.gui  # Its types call the values read-only, which they are not.
        robot, gui = study.robot, self._gui
        self._stage, self._jobs = Stage(server, robot, study.scene), Newest(self._run)
        self._scales = np.where(robot.periods > 0, 180 / np.pi, 1.0)
        gui.configure_theme(
            control_layout="fixed", control_width="large", show_logo=False, show_share_button=False
        )
        server.initial_camera.position = np.array([1.1, -1.1, 0.8]) * robot.reach
        server.initial_camera.fov = 0.8
        server.initial_camera.look_at = np.array([0, 0, 0.2]) * robot.reach
        self._status, self._note = gui.add_html(""), ""
        self._on(gui.add_button("Plan and play").on_click, self._play)
        self._add_target()
        self._slider = gui.add_slider("Self-motion", 0.0, 1.0, 0.0025, 0.5)
        self._on(self._slider.on_update, lambda: study.slide(self._slider.value))
        self._modes: Any = gui.add_dropdown(
            "Assembly mode", ["1"], visible=isinstance(robot, Platform)
        )
        self._on(self._modes.on_update, self._pick_mode)
        self._mode_poses: Array = np.empty((0, 4, 4))
        self._list, self._rows = gui.add_folder("Solutions"), list[Any]()
        self._add_joints()
        for name, shapes in study.scene.objects.items():
            self._add_obstacle(name, shapes)
        self._on(gui.add_button("Add a box").on_click, self._add_box)
        self._run(self._place_target)

    def _on(self, register: Callable[[Any], Any], job: Callable[[], object]) -> None:
        async def callback(event: Any) -> None:
            if event.client is not None:  # Otherwise we set the value ourselves.
                self._jobs.submit(job, job)

        register(callback)

    def _add_target(self) -> None:
        with self._gui.add_folder("Target"):
            step = 10 ** np.floor(np.log10(self._study.robot.reach / 1000))
            self._position = self._gui.add_vector3("x, y, z", (0, 0, 0), step=float(step))
            self._angles = self._gui.add_vector3("Roll, pitch, yaw", (0, 0, 0), step=0.1)
        self._on(self._stage.target.on_update, self._dragged)
        for field in self._position, self._angles:
            self._on(field.on_update, partial(self._typed, field is self._angles))

    def _dragged(self) -> None:
        self._study.aim(pose_of(self._stage.target))
        self._place_target(handle=False)

    def _typed(self, turned: bool) -> None:
        pose = self._study.target.copy()
        pose[:3, 3] = self._position.value
        if turned:
            pose = pose_from_rpy(pose[:3, 3], np.radians(self._angles.value))
        self._study.aim(pose)
        self._place_target(fields=False)

    def _place_target(self, handle: bool = True, fields: bool = True) -> None:
        """In the controls other than the one that the user holds."""
        pose = self._study.target
        if handle:
            put(self._stage.target, pose)
        if fields:
            self._position.value = tuple(pose[:3, 3].tolist())
            self._angles.value = tuple(np.degrees(rpy_of(pose)).tolist())

    def _add_joints(self) -> None:
        robot, self._joints = self._study.robot, []
        half = np.where(robot.periods > 0, robot.periods / 2, robot.reach)
        q, limits = self._study.shown[0], robot.limits
        lower = np.where(np.isfinite(limits.lower), limits.lower, np.minimum(-half, q - half))
        upper = np.where(np.isfinite(limits.upper), limits.upper, np.maximum(half, q + half))
        with self._gui.add_folder("Joints"):
            for v, name in enumerate(robot.joint_names):
                ends = (np.array([lower[v], upper[v]]) * self._scales[v]).round(4).tolist()
                step = 0.1 if robot.periods[v] else 1e-4
                self._joints.append(self._gui.add_slider(name, *ends, step, ends[0]))
                self._on(self._joints[v].on_update, partial(self._turned, v))

    def _turned(self, joint: int) -> None:
        q = self._study.shown[0].copy()
        q[joint] = self._joints[joint].value / self._scales[joint]
        limits = self._study.robot.limits
        self._study.set_joints(q.clip(limits.lower, limits.upper))
        self._place_target()

    def _pick_mode(self) -> None:
        if (index := int(self._modes.value) - 1) < len(self._mode_poses):
            self._study.set_stance(self._study.shown[0], self._mode_poses[index])
            self._study.start = self._study.shown  # No move leads from one mode to another.
            self._place_target()

    def _add_obstacle(self, name: str, shapes: tuple[Shape, ...]) -> None:
        pose = shapes[0].pose
        own = [shape.moved(inverse(pose)) for shape in shapes]
        handle = self._stage.add_obstacle(own, pose)

        def dragged() -> None:
            moved = [shape.moved(pose_of(handle)) for shape in own]
            self._study.set_scene(objects={**self._study.scene.objects, name: moved})

        self._on(handle.on_update, dragged)

    def _add_box(self) -> None:
        objects, reach = self._study.scene.objects, self._study.robot.reach
        name = next(f"box {i}" for i in range(1, len(objects) + 2) if f"box {i}" not in objects)
        box = Box((_NEW_BOX * reach,) * 3, np.array([0.4, -0.3, 0.1 + 0.15 * len(objects)]) * reach)
        self._study.set_scene(objects={**objects, name: box})
        self._add_obstacle(name, (box,))

    def _play(self) -> None:
        plan, stances = self._study.plan()
        if not plan.trajectory:
            self._note = f"No move: {plan.reason}."
            return
        self._note, began = f"The move takes {plan.trajectory.duration:.2f} s.", time.monotonic()
        self._write_status()
        self._stage.show_ghosts([])
        while (
            now := time.monotonic() - began
        ) < plan.trajectory.duration and not self._jobs.wanted:
            with self._server.atomic():
                self._stage.show(
                    stances[min(int(plan.trajectory.times.searchsorted(now)), len(stances) - 1)]
                )
            time.sleep(_FRAME)

    def _run(self, job: Callable[[], object]) -> None:
        self._note = ""
        try:
            job()
            with self._server.atomic():
                self._draw()
        except Exception as error:  # The page must go on answering.
            self._note = (
                f"{error}." if isinstance(error, KinematicsError) else f"A fault: {error!r}"
            )
        self._write_status()

    def _draw(self) -> None:
        study, robot = self._study, self._study.robot
        solutions, chosen = study.solutions[:_MOST_SHOWN], study.chosen
        ghosts = [((s.q, study.target), s.verdict) for i, s in enumerate(solutions) if i != chosen]
        moved = not all(map(np.allclose, study.start, study.shown))
        self._stage.show(study.shown, study.verdict)
        self._stage.show_ghosts(ghosts[:_MOST_GHOSTS] + [(study.start, "start")] * moved)
        self._slider.visible = study.has_self_motion
        with self._list:
            while len(self._rows) < len(solutions):
                self._rows.append(self._gui.add_button(""))
                self._on(self._rows[-1].on_click, partial(study.pick, len(self._rows) - 1))
        for i, row in enumerate(self._rows):
            row.visible = i < len(solutions)
            if i < len(solutions):
                q, verdict = solutions[i].q * self._scales, solutions[i].verdict
                words = (
                    f"{x:.0f}°" if p else f"{x:.3f}" for x, p in zip(q, robot.periods, strict=True)
                )
                row.label = f"{i + 1}: {' '.join(words)} {verdict}".strip()
                row.color = CHOSEN if i == chosen and not verdict else COLOURS[verdict]
        if not self._jobs.wanted:  # A slider that is being dragged has a newer value than ours.
            for slider, value in zip(self._joints, study.shown[0] * self._scales, strict=True):
                slider.value = round(float(value), 4)
            if isinstance(robot, Platform):
                self._list_modes(robot)

    def _list_modes(self, platform: Platform) -> None:
        q, pose = self._study.shown
        self._mode_poses = platform.assemblies(q).poses
        if len(self._mode_poses):
            self._modes.options = [str(i + 1) for i in range(len(self._mode_poses))]
            self._modes.value = str(
                platform.internal.distances(self._mode_poses, pose).argmin() + 1
            )

    def _write_status(self) -> None:
        study = self._study
        kept = sum(not solution.verdict for solution in study.solutions)
        lines = [f"{len(study.solutions)} solutions, of which {kept} pass the filters."]
        if study.reason:
            lead = (
                "This one will not do"
                if study.verdict
                else "Note"
                if study.answered
                else "No solution"
            )
            lines.append(f"{lead}: {study.reason}.")
        text = "<br>".join(map(html.escape, filter(None, [*lines, self._note])))
        self._status.content = (
            '<div id="status" style="padding: 0.5em 0.8em; min-height: 6.5em; font-size: 0.85em">'
            f"<b>{html.escape(study.robot.name)}</b><br>{text}</div>"
        )
