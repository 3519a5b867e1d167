"""The controls of the scene's objects, and its file."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..checks import Array
from ..description.scene_export import scene_text
from ..description.scene_file import load_scene
from ..errors import DescriptionError, InputError
from ..geometry.poses import pose_from_rpy, rpy_of
from ..model.shapes import Mesh
from ..robots.boundary import robot_of
from . import editing, words
from .controls import Controls
from .stage import Stage
from .study import Study

_NONE = "(none)"
_UNSAFE = re.compile(r"[^\w. -]")


def download(event: Any, name: str, text: str) -> None:
    event.client.send_file_download(name, text.encode(), save_immediately=True)


def _pose(study: Study) -> Array:
    return shapes[0].pose if (shapes := editing.shapes_of(study)) else np.eye(4)


class CellPanel:
    def __init__(self, controls: Controls, stage: Stage) -> None:
        self._controls, self._stage, gui = controls, stage, controls.gui
        self._uploads, unit = TemporaryDirectory(), words.unit_of(controls.study.robot)
        for kind in editing.KINDS:
            controls.button(f"Add a {kind}", lambda study, _, kind=kind: editing.added(study, kind))  # type: ignore[misc]
        mesh = gui.add_upload_button("Add a mesh")
        controls.on(mesh, mesh.on_upload, lambda study, _: editing.added(study, self._kept(mesh)))
        with gui.add_folder("Selected object"):
            self._choice = gui.add_dropdown("Object", [_NONE])
            controls.field(self._choice, self._listed, lambda study, x: replace(study, selected=x))
            self._sizes = controls.numbers(
                "Size", lambda study: editing.sizes_of(study)[1], editing.resized
            )
            self._own = [
                self._choice,
                controls.field(
                    gui.add_text("Name", ""), lambda study: study.selected, editing.renamed
                ),
                controls.numbers(
                    f"Position ({unit})", lambda study: _pose(study)[:3, 3].tolist(), self._shifted
                ),
                controls.numbers(
                    "Roll, pitch, yaw (°)",
                    lambda study: np.degrees(rpy_of(_pose(study))).tolist(),
                    self._turned,
                ),
                controls.field(
                    gui.add_checkbox("Held by the tool", False),
                    lambda study: study.selected in study.scene.attached,
                    self._held,
                ),
                controls.button("Remove", lambda study, _: editing.removed(study)),
            ]
        controls.button("Save the scene", self._saved)
        scene = gui.add_upload_button("Open a scene")
        controls.on(scene, scene.on_upload, lambda study, _: self._opened(study, self._kept(scene)))
        controls.painters.append(self._paint)

    def _listed(self, study: Study) -> str:
        names = tuple([*study.scene.objects, *study.scene.attached] or [_NONE])
        if tuple(self._choice.options) != names:
            self._choice.options = names
        return study.selected or _NONE

    def _paint(self, study: Study) -> None:
        self._sizes.label, sizes = editing.sizes_of(study)
        self._sizes.disabled = not sizes
        for handle in self._own:
            handle.disabled = not study.selected

    def _shifted(self, study: Study, xyz: Array) -> Study:
        pose = _pose(study).copy()
        pose[:3, 3] = xyz
        return editing.placed(study, study.selected, pose)

    def _turned(self, study: Study, angles: Array) -> Study:
        return editing.placed(
            study, study.selected, pose_from_rpy(_pose(study)[:3, 3], np.radians(angles))
        )

    def _held(self, study: Study, holds: bool) -> Study:
        old = study.scene.attached.get(study.selected)
        return editing.held(
            study, holds, self._stage.link_pose(old.link, study.shown) if old else np.eye(4)
        )

    def _kept(self, button: Any) -> Path:
        """A browser gives no path, so the file is kept by its name for as long as the page runs."""
        name = _UNSAFE.sub("_", Path(button.value.name).name).lstrip(".")[-100:] or "file"
        path, content = Path(self._uploads.name, name), button.value.content
        if (
            path.exists()
            and path.suffix.lower() not in (".yaml", ".yml", ".scene")
            and path.read_bytes() != content
        ):
            raise InputError(f"another file was added as {name}; give this one a name of its own")
        path.write_bytes(content)
        return path

    def _saved(self, study: Study, event: Any) -> Study:
        uploaded = []

        def path_of(mesh: Mesh) -> str:
            if mesh.file.parent != Path(self._uploads.name):
                return str(mesh.file)
            uploaded.append(mesh.file.name)
            return mesh.file.name

        download(event, "scene.yaml", scene_text(study.scene, path_of))
        if uploaded:
            self._controls.note = f"Keep {', '.join(sorted(set(uploaded)))} beside scene.yaml."
        return study

    def _opened(self, study: Study, path: Path) -> Study:
        try:
            scene = replace(
                load_scene(path, robot_of(study.robot)), self_check=study.scene.self_check
            )
        except DescriptionError as error:
            cause = str(error).replace(f"{self._uploads.name}/", "")
            raise InputError(f"{cause}. A mesh beside a scene's file must be added first") from None
        first = next(iter([*scene.objects, *scene.attached]), "")
        return replace(study, scene=scene, selected=first).aimed(study.target, study.shown[0])
