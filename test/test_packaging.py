import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import kinematics_node as kn

from .foreign_types import WITHOUT_CPP
from .support import ROOT


@pytest.fixture
def source(tmp_path):
    ignore = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    return shutil.copytree(ROOT, tmp_path / "src", ignore=ignore)


def test_package_xml_names_every_dependency():
    package = ElementTree.parse(ROOT / "package.xml").getroot()
    named = {part.text.removeprefix("python3-") for part in package.iter("exec_depend")}
    imported = set()
    for path in [*ROOT.glob("kinematics_node/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    from_pip = {"ruckig", "mujoco", "distributed", "flint", "typing_extensions"}
    from_pip |= {"trimesh", "viser"}
    named = {"tf2_ros" if name == "tf2_ros_py" else name for name in named}
    assert imported - named - sys.stdlib_module_names == from_pip | {"kinematics_node", "llvmlite"}
    assert package.findtext("version") == kn.__version__


@pytest.mark.timeout(600)
def test_colcon_builds_both_packages_and_the_install_runs(source, tmp_path):
    command = [
        sys.executable,
        "-m",
        "colcon",
        "build",
        "--base-paths",
        source,
        source / "interfaces",
    ]
    if "ROS_DISTRO" not in os.environ:
        # `make interfaces` has built the C++ type support, which takes most of the time.
        (helper := tmp_path / "helper.cmake").write_text(
            f'include("{source}/interfaces/cmake/pypi_ros.cmake")\n'
            "find_package(ament_cmake REQUIRED)\n"
            f"find_package(rosidl_default_generators REQUIRED)\n{WITHOUT_CPP}"
        )
        command += [
            "--cmake-args",
            f"-DCMAKE_PROJECT_INCLUDE={helper}",
            f"-DPython3_EXECUTABLE={sys.executable}",
        ]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(command, cwd=tmp_path, check=True, env={**os.environ, "PATH": path})
    ours, theirs = (tmp_path / "install" / f"kinematics_node{end}" for end in ("", "_interfaces"))
    assert os.access(ours / "lib" / "kinematics_node" / "kinematics_node", os.X_OK)
    assert (ours / "share" / "kinematics_node" / "launch" / "gazebo.launch.py").exists()
    assert (theirs / "share" / "kinematics_node_interfaces" / "srv" / "SolveIK.srv").exists()
    script = "import kinematics_node as kn; print(kn.__file__, kn.load('ur5e').method)"
    line = f'. install/setup.bash && {sys.executable} -c "{script}"'
    said = subprocess.check_output(["bash", "-c", line], cwd=tmp_path, text=True)
    assert said.startswith(str(ours))
    assert "closed form" in said


def test_a_type_checker_sees_down_to_the_fields(tmp_path):
    script = "import kinematics_node as kn\nbest = kn.load('ur5e').solve([], goal='axis')\n"
    (tmp_path / "use.py").write_text(
        script + "reveal_type(best)\nreveal_type(best.reason)\nbest.qq\n"
    )
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "results.Ranked" in said
    assert 'str"' in said
    assert said.count("error:") == 1
    assert 'no attribute "qq"' in said
