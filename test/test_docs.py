"""The docs' examples run. `python -m test.test_docs` rewrites the table of parameters."""

import doctest
import inspect
import re
import runpy
import shlex
import sys
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node import analysis, load_scene, plot
from kinematics_node.cli import main
from kinematics_node.description.loading import load
from kinematics_node.description.schema import SCHEMA
from kinematics_node.execution import refusal

from .support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(set(ROOT.glob("examples/**/*.py")) - {ROOT / "examples" / "node_client.py"})
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (kn, kn.geometry, analysis, plot)
    for name in module.__all__
}
PARAMETERS = ROOT / "docs" / "parameters.md"
HEADER = "| Name | Type | Default | Description |\n|---|---|---|---|\n"


def parameter_table():
    def row(p):
        kind = f"{p.size} {p.kind}" if p.size else p.kind
        check = f"; {p.constraint}" if p.constraint not in ("", "finite") else ""
        default = "" if p.default in (None, "") else f"`{str(p.default).lower()}`"
        return f"| `{p.name}` | {kind}{check} | {default} | {p.description} |\n"

    return HEADER + "".join(map(row, SCHEMA.values()))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def documented_methods(value):
    """Those that the reference shows, inherited ones included."""
    members = inspect.getmembers(value) if inspect.isclass(value) else ()
    public = [each for name, each in members if name[0] != "_"]
    return [x for x in public if (inspect.isfunction(x) or inspect.ismethod(x)) and x.__doc__]


def test_the_table_of_parameters_is_the_schema():
    assert PARAMETERS.read_text().endswith(parameter_table())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for table in blocks(page, "csv"):
        (tmp_path / "poses.csv").write_text(table)
    for text in blocks(page, "yaml"):
        name, read = ("scene.yaml", load_scene) if "\nobjects:" in text else ("robot.yaml", load)
        (tmp_path / name).write_text(text)
        assert read(name)
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    monkeypatch.syspath_prepend(tmp_path)
    import_module("page")  # A kernel's cache needs its source.
    del sys.modules["page"]
    for line in "".join(blocks(page, "sh")).splitlines():
        assert not line.startswith("kinematics ") or main(shlex.split(line, comments=True)[1:]) == 0
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(example)
    assert capsys.readouterr().out
    assert example.parent.name == "papers" or len(example.read_text().splitlines()) < 60


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_runs_and_arguments_that_are_named(
    name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    value, names = PUBLIC[name], {"kn": kn, "np": np, "analysis": analysis, "plot": plot}
    for each in value, *documented_methods(value):
        assert ">>>" in each.__doc__, each
        for example in doctest.DocTestFinder(recurse=False).find(each, globs=names):
            assert not doctest.DocTestRunner().run(example).failed
    if inspect.isclass(value) and issubclass(value, Exception | Enum):
        return
    for argument in inspect.signature(value).parameters.values():
        assert argument.kind != argument.VAR_KEYWORD
        assert argument.annotation is not Any, argument


def test_every_status_is_explained():
    text = (ROOT / "docs" / "refusals.md").read_text()
    of_the_node = [x for name, x in vars(refusal).items() if name.isupper() and isinstance(x, str)]
    assert [each for each in (*kn.Status, *of_the_node) if f"`{each}`" not in text] == []


if __name__ == "__main__":
    PARAMETERS.write_text(PARAMETERS.read_text().partition(HEADER)[0] + parameter_table())
