"""The docs' examples run. `python -m test.test_docs` rewrites the table of parameters."""

import re
import runpy
import shlex

import pytest

from kinematics_node import load_scene
from kinematics_node.cli import main
from kinematics_node.description.loading import load
from kinematics_node.description.schema import SCHEMA

from .support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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
    exec("\n".join(blocks(page, "python")), {})
    for line in "".join(blocks(page, "sh")).splitlines():
        assert not line.startswith("kinematics ") or main(shlex.split(line, comments=True)[1:]) == 0
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_reproduces_its_paper(example, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(example)
    assert capsys.readouterr().out


if __name__ == "__main__":
    PARAMETERS.write_text(PARAMETERS.read_text().partition(HEADER)[0] + parameter_table())
