"""Losing the cache costs only time."""

import fcntl
import os
import platform
import pty
import re
import shutil
import struct
import subprocess
import sys
import termios
from contextlib import suppress
from functools import partial

import pytest

from kinematics_node.execution.preparing import prepare
from kinematics_node.kernels.cache import cache_folder, sources_of
from kinematics_node.kernels.first_start import is_stored
from kinematics_node.kernels.versions import check_numba

from ..support import ROOT, robot

ONE_KERNEL = """
import numpy as np
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.kinematics import poses_of
from kinematics_node.model.serial import Joint, Serial
links = np.array([pose_from_rpy((x, 0, 0)) for x in (1, 2)])
print(round(poses_of(Serial(links, (Joint(0),)), np.zeros((1, 1)))[0, 0, 3]))
"""
PLATFORM = "import kinematics_node as kn; print(len(kn.load('hexapod').assemblies([0.62] * 6)))"


def start(script=ONE_KERNEL, cwd=None, **environment):
    unset = "HOME", "XDG_CACHE_HOME", "KINEMATICS_NODE_CACHE"
    kept = {name: value for name, value in os.environ.items() if name not in unset}
    command, pipe = [sys.executable, "-c", script], subprocess.PIPE
    env = {**kept, **{name: str(value) for name, value in environment.items()}}
    return subprocess.Popen(command, cwd=cwd, env=env, stdout=pipe, stderr=pipe, text=True)


def test_two_first_starts_at_once_a_later_one_and_a_damaged_cache(tmp_path):
    firsts = [start(KINEMATICS_NODE_CACHE=tmp_path) for _ in range(2)]
    outputs = [process.communicate() for process in firsts]
    assert [out for out, _ in outputs] == ["3\n"] * 2
    assert any("Compiling" in e for _, e in outputs)
    assert start(KINEMATICS_NODE_CACHE=tmp_path).communicate() == ("3\n", "")
    for path in tmp_path.glob("*/*"):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data)
    out, err = start(KINEMATICS_NODE_CACHE=tmp_path).communicate()
    assert out == "3\n"
    assert "Compiling" in err


def test_a_filled_cache_is_used_where_it_cannot_be_written(tmp_path):
    assert start(KINEMATICS_NODE_CACHE=tmp_path / "image").communicate()[0] == "3\n"
    assert all(path.stat().st_mode & 0o004 for path in tmp_path.glob("image/*/*"))
    # The superuser may write anywhere, so the refusal has to be made.
    refusing = """
import sys
def refuse(event, given):
    if event == "open" and "image" in str(given[0]) and given[2] & 3:
        raise PermissionError
sys.addaudithook(refuse)
"""
    places = {"KINEMATICS_NODE_CACHE": tmp_path / "image", "XDG_CACHE_HOME": tmp_path / "own"}
    assert start(refusing + ONE_KERNEL, **places).communicate() == ("3\n", "")
    assert (tmp_path / "own").exists()


def test_an_entry_depends_on_what_its_module_imports_at_any_depth_and_on_nothing_else(tmp_path):
    files = {
        "a/b/fast.py": b"from ...model.sizes import MOST\nfrom . import (\n    steps,\n)",
        "a/b/steps.py": b"STEPS = 4",
        "model/sizes.py": b"from .units import UNIT\nMOST = 3 * UNIT",
        "model/units.py": b"from .sizes import MOST\nUNIT = 2",
        "ros/messages.py": b"from ..a.b.fast import solve",
    }
    for name, source in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(source)
    del files["ros/messages.py"]
    assert set(filter(None, sources_of(tmp_path / "a/b/fast.py"))) == set(files.values())


def test_an_untested_numba_is_refused_with_the_range_that_setup_has():
    for version in "0.56.4", "0.69.0rc1", "1.0":
        with pytest.raises(ImportError, match=f"Numba {version}.*numba>=0.57.1,<0.69"):
            check_numba(version)
    check_numba("0.68.2")
    assert ",<0.69" in (ROOT / "setup.py").read_text()


def test_kernels_made_by_one_factory_cannot_share_a_symbol():
    from kinematics_node.solvers.parallel import planar, stewart
    from kinematics_node.solvers.serial import continuation, elimination, postures, quartic

    kernels = quartic._find_roots, elimination._find_roots, planar._find_roots
    kernels += continuation._track_closure, stewart._track_quadrics
    kernels += postures.checker(4), postures.checker(8)
    assert len({kernel.__qualname__ for kernel in kernels}) == len(kernels)


def test_a_damaged_start_system_is_made_again(tmp_path):
    wanted = start(PLATFORM, KINEMATICS_NODE_CACHE=cache_folder().parent).communicate()[0]
    shutil.copytree(cache_folder(), tmp_path / cache_folder().name)
    systems = list(tmp_path.glob("*/stewart-*.npz"))  # Earlier sources may have left theirs.
    assert systems
    for stored in systems:
        stored.write_bytes(stored.read_bytes()[:500])
    assert start(PLATFORM, KINEMATICS_NODE_CACHE=tmp_path).communicate()[0] == wanted == "8\n"


@pytest.mark.parametrize("temporary", ["usable", "taken"])
def test_no_home_folder_and_nothing_written_to_the_install(tmp_path, temporary):
    install, ignore = tmp_path / "install", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "kinematics_node", install / "kinematics_node", ignore=ignore)
    if temporary == "taken":
        (tmp_path / f"kinematics_node-{os.getuid()}").touch()
    before = sorted(install.rglob("*"))
    unusable = {"HOME": "/nonexistent", "KINEMATICS_NODE_CACHE": "/dev/null/cache"}
    process = start(cwd=install, TMPDIR=tmp_path, PYTHONDONTWRITEBYTECODE=1, **unusable)
    assert process.communicate()[0] == "3\n"
    assert sorted(install.rglob("*")) == before


def test_code_for_a_named_processor_serves_any_that_can_run_it(tmp_path):
    if platform.machine() != "x86_64":
        pytest.skip("only x86-64 has levels")
    named = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
    assert start(KINEMATICS_NODE_CACHE=tmp_path, **named).communicate()[0] == "3\n"
    assert start(KINEMATICS_NODE_CACHE=tmp_path).communicate() == ("3\n", "")


def test_compile_leaves_nothing_to_compile(run):
    assert run("compile")[0] == 0
    for name in "ur5e", "planar_3rrr":
        assert is_stored(partial(prepare, robot(name)))
    assert "knows no processor" in run("compile --cpu nonesuch")[2]


def test_a_terminal_shows_the_progress(tmp_path):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command, env = [sys.executable, "-c", ONE_KERNEL], dict(os.environ)
    env["KINEMATICS_NODE_CACHE"] = str(tmp_path)
    with subprocess.Popen(command, env=env, stderr=theirs, stdout=subprocess.DEVNULL):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
    assert re.search(rb"[1-9]\d* of \d+ kernels", shown)
