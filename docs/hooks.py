"""For MkDocs: the README is the first page, the reference lists what is exported, and a link to a
file outside `docs/` leads to a copy of that file."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PACKAGES = "", ".geometry", ".analysis", ".plot"
_OUTSIDE = re.compile(r"\]\(\.\./([^)#]+)\)")


def _reference():
    lines = [(ROOT / "docs" / "reference.md").read_text()]
    for package in PACKAGES:
        module = import_module(f"kinematics_node{package}")
        lines.append(f"## {module.__name__}\n")
        for value in (getattr(module, name) for name in module.__all__):
            lines.append(f"::: {value.__module__}.{value.__qualname__}")
            lines.append("    options: {heading_level: 3, inherited_members: true}\n")
    return "\n".join(lines)


def on_files(files, config):
    readme = (ROOT / "README.md").read_text()
    readme = re.sub(r"\]\((?!http|docs/)", "](../", readme).replace("](docs/", "](")
    readme = readme.replace("../CHANGELOG.md", "changelog.md")
    changelog = (ROOT / "CHANGELOG.md").read_text().replace("](docs/", "](")
    for name, text in ("index.md", readme), ("changelog.md", changelog):
        files.append(File.generated(config, name, content=text))
    pages = "".join(page.content_string for page in files.documentation_pages())
    for path in set(_OUTSIDE.findall(pages)):
        place = ROOT / path
        listed = place.is_dir() and "\n".join(sorted(each.name for each in place.iterdir()))
        files.append(
            File.generated(config, f"files/{path}.txt", content=listed or place.read_text())
        )
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        return _reference()
    return _OUTSIDE.sub(r"](files/\1.txt)", markdown)
