"""Finding Gazebo: its program `gz`, and its Python bindings.

The bindings of conda-forge need a newer libstdc++ than the system's, so they must be imported
before rclpy and Numba. This module therefore imports neither.
"""

import os
import shutil
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...errors import KinematicsError

# The suffixes of gz.transport and gz.msgs in Jetty, Ionic and Harmonic.
_RELEASES = ("", ""), ("14", "11"), ("13", "10")
_MADE = Path(__file__).resolve().parents[3] / ".gazebo"  # by `make .gazebo`


class Gazebo(NamedTuple):
    program: Path
    transport: ModuleType
    messages: str  # the name of their package

    def message(self, module: str, name: str) -> Any:
        return getattr(import_module(f"{self.messages}.{module}_pb2"), name)


def isolate() -> None:
    """Stay on loopback, and apart from other users and ROS domains, unless told otherwise."""
    os.environ.setdefault("GZ_IP", "127.0.0.1")
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    os.environ.setdefault("GZ_PARTITION", f"kinematics_node_{os.getuid()}_{domain}")


def _programs() -> list[Path]:
    installed = shutil.which("gz")
    made = [folder / "bin" / "gz" for folder in (Path(".gazebo").absolute(), _MADE)]
    return [path for path in ([Path(installed)] if installed else []) + made if path.is_file()]


@cache
def find_gazebo() -> Gazebo:
    """An installed one, or else that of `make .gazebo`."""
    version = "python{}.{}".format(*sys.version_info)
    cause = "there is no program gz"
    for program in _programs():
        prefix = program.parents[1]
        places = prefix / "lib" / version / "site-packages", prefix / "lib/python3/dist-packages"
        # Last, so that the environment's own NumPy stays the one in use.
        sys.path += [
            str(place) for place in (*places, prefix / "lib/python") if (place / "gz").is_dir()
        ]
        for transport, messages in _RELEASES:
            try:
                bindings = import_module(f"gz.transport{transport}")
                import_module(f"gz.msgs{messages}.model_pb2")
                return Gazebo(program, bindings, f"gz.msgs{messages}")
            except ImportError as error:
                if not cause.startswith(str(program)) or not str(error.name).startswith("gz"):
                    cause = f"{program} has no bindings for {version} that load ({error})"
    raise KinematicsError(
        f"Gazebo is not usable: {cause}. Run `make .gazebo`, or install Gazebo Harmonic or later "
        "with its Python packages for gz-transport and gz-msgs"
    )


if __name__ == "__main__":
    try:
        print(find_gazebo().program)
    except KinematicsError as error:
        sys.exit(str(error))
