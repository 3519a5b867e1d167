import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "kinematics_node"

# For machines without a ROS installation: Linux x86-64, Python 3.10 to 3.14.
ROS = ["ros-rclpy[fastrtps]"] + [
    f"ros-{name}"
    for name in (
        "geometry-msgs sensor-msgs trajectory-msgs std-srvs shape-msgs diagnostic-msgs "
        "visualization-msgs"
    ).split()
]
ROS_BUILD = ["catkin-pkg"] + [
    f"ros-{name}"
    for name in (
        "ament-cmake ament-package ament-cmake-include-directories ament-cmake-ros-core "
        "rosidl-default-generators rosidl-core-generators rmw action-msgs"
    ).split()
]
COLCON = [f"colcon-{name}" for name in "core ros recursive-crawl bash package-selection".split()]

setup(
    name=NAME,
    version=re.findall(r'__version__ = "(.+)"', Path(NAME, "__init__.py").read_text())[0],
    description="Every inverse kinematics solution, as a library and a ROS 2 node",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=[*find_packages(include=[f"{NAME}*"]), f"{NAME}.config"],
    package_dir={f"{NAME}.config": "config"},
    package_data={NAME: ["py.typed"], f"{NAME}.config": ["*.yaml", "*.sdf", "*.xacro"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/launch", glob("launch/*.py")),
        # Where `ros2 run` looks. pip would put an entry point into bin/ only.
        (f"lib/{NAME}", glob("scripts/*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        # pip would pick 0.58 for Humble's NumPy, and it cannot import.
        "numba>=0.57.1,!=0.58.*,<0.69",
        "pyyaml",
        "ruckig",
        "xacro",
        "tqdm",
    ],
    extras_require={
        "ros": ROS,
        "ros-build": ROS_BUILD + COLCON,
        "interfaces": ["cmake<4", "scikit-build-core"],
        "plot": ["matplotlib"],
        "algebra": ["sympy", "python-flint>=0.7"],
        "view": ["viser>=1.1", "trimesh"],
        "mujoco": ["mujoco"],
        "docs": ["mkdocs<2", "mkdocstrings[python]"],
        "dask": ["dask[distributed]"],
        "bench": ["eaik", "ssik", "pytracik", "optik-py", "pin", "ompl", "toppra", "mink"],
        "test": [
            *"pytest pytest-xdist pytest-timeout hypothesis transforms3d yourdfpy".split(),
            *"ruff mypy playwright types-PyYAML import-linter pycollada pymoveit2".split(),
        ],
    },
    entry_points={"console_scripts": [f"kinematics = {NAME}.cli:run"]},
    zip_safe=False,
)
