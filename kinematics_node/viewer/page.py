"""The page: its panels, the playing of moves, and the stage."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import viser

from ..checks import Array
from ..errors import InputError
from ..motion.plan import Plan
from . import editing, words
from .cell_panel import CellPanel, download
from .controls import Controls
from .robot_panel import RobotPanel
from .stage import FIELD_OF_VIEW, Stage, framing, pose_of, put
from .study import Recording, Study

_MOST_GHOSTS = 24
_FRAME = 1 / 30  # s
_UNTIMED = 3.0  # s in which the part of a path before its failure is played
_NO_POSE = "(none)"


class Page:
    def __init__(self, server: viser.ViserServer, study: Study) -> None:
        self._controls = controls = Controls(server, study)
        self._stage, gui = Stage(server, study.robot, study.scene, self._on_obstacle), controls.gui
        gui.configure_theme(
            control_layout="fixed", control_width="large", show_logo=False, show_share_button=False
        )
        gui.set_panel_label(f"{study.robot.name}: kinematics view")
        camera = server.initial_camera
        camera.position, camera.look_at = framing(study.robot, study.shown, study.target)
        camera.fov = FIELD_OF_VIEW
        self._status = gui.add_html("")
        gui.add_html(words.legend())
        self._add_playing()
        tabs = gui.add_tab_group()
        with tabs.add_tab("Robot"):
            RobotPanel(controls)
        with tabs.add_tab("Cell"):
            CellPanel(controls, self._stage)
        with tabs.add_tab("Poses"):
            self._add_poses()
        with gui.add_folder("Copy"):
            self._copies = gui.add_html("")
        target = self._stage.target
        controls.on(
            target, target.on_update, lambda study, _: study.aimed(pose_of(target), study.shown[0])
        )
        controls.painters.append(self._paint)
        controls.draw()

    def _on_obstacle(self, name: str, handle: Any) -> None:
        self._controls.on(
            handle, handle.on_update, lambda study, _: editing.placed(study, name, pose_of(handle))
        )

    def _paint(self, study: Study) -> None:
        controls, stage, chosen = self._controls, self._stage, study.chosen
        others = [each for i, each in enumerate(study.solutions) if i != chosen][:_MOST_GHOSTS]
        ghosts = [((each.q, study.target), each.verdict) for each in others]
        moved = not all(map(np.allclose, study.start, study.shown))
        stage.show_scene(study.scene, controls.is_held)
        stage.show(study.shown, study.verdict)
        stage.show_ghosts(ghosts + [(study.start, "start")] * moved)
        least = study.clearance
        stage.show_clearance(least and (least.points, words.length(study, float(least.distance))))
        if not controls.is_held(stage.target):
            put(stage.target, study.target)
        self._replay.disabled = self._time.disabled = not study.recording
        self._time.max = _end_of(study.recording) if study.recording else 1.0
        self._copies.content = words.copies(study)
        self._status.content = words.status(study, controls.note)

    # Moves and paths

    def _add_playing(self) -> None:
        controls = self._controls
        controls.button("Plan and play", self._planned)
        self._replay = controls.button("Replay", lambda study, _: self._played(study))
        self._time = controls.gui.add_slider("Time (s)", 0.0, 1.0, 0.01, 0.0)
        controls.field(
            self._time, lambda study: float(np.ceil(100 * study.time - 1e-6) / 100), Study.scrubbed
        )

    def _planned(self, study: Study, _: object) -> Study:
        moved = study.moved()
        self._controls.note = f"The move takes {moved.time:.2f} s."
        self._played(moved)
        return moved

    def _played(self, study: Study) -> Study:
        """At the end of its recording. Any other control cuts the playing short."""
        if not (recording := study.recording):
            return study
        began, controls = time.monotonic(), self._controls
        self._status.content = words.status(study, controls.note)
        self._stage.show_ghosts([])
        self._stage.show_clearance(None)
        while (now := time.monotonic() - began) < recording.times[-1] and not controls.jobs.wanted:
            with controls.server.atomic():
                self._stage.show(recording.at(now))
            time.sleep(_FRAME)
        return study.scrubbed(recording.times[-1])

    def add_path(self, poses: Array, plan: Plan) -> None:
        """Draw a tool path and where it fails, with a button that plays as much as there is."""
        controls, trajectory = self._controls, plan.trajectory
        verdict = (
            f"The path takes {trajectory.duration:.2f} s."
            if trajectory
            else f"The path fails {plan.reason}."
        )

        def played(study: Study, _: object) -> Study:
            controls.note, q = verdict, trajectory.positions if trajectory else plan.q
            if q is None or not len(q):
                return study
            recording = study.recorded(
                trajectory.times if trajectory else np.linspace(0, _UNTIMED, len(q)), q
            )
            return self._played(replace(study, recording=recording)) if recording.stances else study

        self._stage.show_path(poses, plan.failed_pose)
        controls.button("Play the path", played, order=0)
        controls.note = verdict
        controls.draw()

    # The list of poses

    def _add_poses(self) -> None:
        controls, gui = self._controls, self._controls.gui
        controls.button(
            "Keep this pose", lambda study, _: replace(study, poses=(*study.poses, study.target))
        )
        kept = gui.add_dropdown("Pose", [_NO_POSE])

        def label_of(study: Study) -> str:
            places = (", ".join(words.number(x, 3) for x in pose[:3, 3]) for pose in study.poses)
            kept.options = [_NO_POSE, *(f"{i}. {place}" for i, place in enumerate(places, 1))]
            return str(kept.options[_index_of(study) + 1])

        def visited(study: Study, label: str) -> Study:
            index = kept.options.index(label) - 1
            return study if index < 0 else study.aimed(study.poses[index], study.shown[0])

        controls.field(kept, label_of, visited)
        controls.button("Drop this pose", _dropped)
        controls.button("Save the poses", _saved)


def _end_of(recording: Recording) -> float:
    return max(float(np.ceil(100 * recording.times[-1] - 1e-6) / 100), 0.01)


def _index_of(study: Study) -> int:
    """Of the last kept pose that is the target, or -1."""
    return max((i for i, pose in enumerate(study.poses) if pose is study.target), default=-1)


def _dropped(study: Study, _: object) -> Study:
    if (index := _index_of(study)) < 0:
        raise InputError("The target is none of the poses that are kept")
    return replace(study, poses=study.poses[:index] + study.poses[index + 1 :])


def _saved(study: Study, event: Any) -> Study:
    if not study.poses:
        raise InputError("No pose is kept yet")
    download(event, "poses.csv", words.table(study.poses))
    return study
