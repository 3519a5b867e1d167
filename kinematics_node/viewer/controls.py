"""The loop of the page: a control changes the study, and everything is then drawn from that.

A change that raises leaves the study as it was. The control that the user holds is written only
once they have paused, and only if it says something else than the study does.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import viser

from ..checks import Array
from ..errors import InputError, KinematicsError, shown
from . import words
from .newest import Newest
from .study import Study

_PAUSE = 1.5  # s without an event, after which a control is no longer held
_SEPARATOR = re.compile(r"[\s;]+|,(?!\d)|(?<!\d),")

Change = Callable[[Study, Any], Study]  # It gets the event.


def numbers_in(text: str, count: int, label: str) -> Array:
    """With spaces or commas between them. One number by itself may have a decimal comma."""
    parts = [part for part in _SEPARATOR.split(text.replace("\N{MINUS SIGN}", "-")) if part]
    parts = text.split(",") if len(parts) < count else parts
    try:
        values = np.array([float(part.replace(",", ".")) for part in parts])
    except ValueError:
        values = np.empty(0)
    if len(values) != count or not np.isfinite(values).all():
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise InputError(f"{label} needs {wanted}, and not {shown(text)}")
    return values


class Controls:
    """Attributes:
    note: What the last change has to say, or why it was refused.
    anchor: The study as it was before the control that is in use was first touched.
    painters: Each draws its part of the page from a study.
    """

    def __init__(self, server: viser.ViserServer, study: Study) -> None:
        self.server, self.study, self.anchor, self.note = server, study, study, ""
        self.gui: Any = server.gui  # Its types call the values read-only, which they are not.
        self.painters: list[Callable[[Study], None]] = []
        self.jobs, self._touched = Newest(), dict[int, int]()
        self._last: Any = None

    def on(
        self, handle: Any, register: Callable[[Any], Any], change: Change, repeats: bool = False
    ) -> None:
        """Of the events of one control only the newest counts, unless it `repeats`, as a button."""

        async def callback(event: Any) -> None:
            if event.client is not None:  # Otherwise we set the value ourselves.
                self._touched[id(handle)] = 1
                self.jobs.submit(
                    object() if repeats else id(handle), lambda: self._run(handle, change, event)
                )
                self.jobs.submit("pause", self._release, _PAUSE)

        register(callback)

    def button(self, label: str, change: Change, **options: Any) -> Any:
        handle = self.gui.add_button(label, **options)
        self.on(handle, handle.on_click, change, repeats=True)
        return handle

    def field(
        self, handle: Any, value_of: Callable[[Study], Any], change: Callable[[Study, Any], Study]
    ) -> Any:
        """Bind a control that has a value."""

        def paint(study: Study) -> None:
            if not self.is_held(handle) and handle.value != (value := value_of(study)):
                handle.value = value

        self.on(handle, handle.on_update, lambda study, _: change(study, handle.value))
        self.painters.append(paint)
        return handle

    def numbers(
        self,
        label: str,
        values_of: Callable[[Study], Sequence[float]],
        change: Callable[[Study, Array], Study],
    ) -> Any:
        """A text field, as a browser's field for numbers rewrites what is being typed."""
        handle = self.gui.add_text(label, "")

        def text_of(study: Study) -> str:
            values = values_of(study)
            try:
                typed = numbers_in(handle.value, len(values), "")
            except InputError:
                return (
                    handle.value if handle is self._last else ", ".join(map(words.number, values))
                )  # type: ignore[no-any-return]
            same = np.allclose(typed, values, 0, 1e-6)
            return handle.value if same else ", ".join(map(words.number, values))  # type: ignore[no-any-return]

        def typed(study: Study, text: str) -> Study:
            return change(study, numbers_in(text, len(values_of(study)), handle.label))

        return self.field(handle, text_of, typed)

    def is_held(self, handle: Any) -> bool:
        return id(handle) in self._touched

    def draw(self) -> None:
        with self.server.atomic():
            for paint in self.painters:
                paint(self.study)

    def _release(self) -> None:
        self._touched.clear()
        self.draw()

    def _run(self, handle: Any, change: Change, event: Any) -> None:
        if handle is not self._last:
            self._touched.pop(id(self._last), None)
            self.anchor, self._last = self.study, handle
        before, self.note = self.study, ""
        try:
            self.study = change(before, event)
            self.draw()
        except Exception as error:  # The page must go on answering.
            self.study = before
            self.note = f"{error}." if isinstance(error, KinematicsError) else f"A fault: {error!r}"
            self.draw()
