"""Depth images made by casting rays, and what sensing and planning among points cost."""

import time

import numpy as np

import kinematics_node as kn
from kinematics_node.collision.body import joints_of
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.meshes.files import triangles_of
from kinematics_node.sensing.clouds import Field, Layout, positions
from kinematics_node.sensing.known import known_in
from kinematics_node.sensing.sensor import Sensor

from . import problems
from .timing import medians, verdict

XYZ = [Field(name, 4 * i, 7) for i, name in enumerate("xyz")]
CAMERA = pose_from_rpy((1.3, 0.0, 1.0), (-2.3, 0.0, np.pi / 2))  # Its z looks at the base.
_FOCUS = 0.82  # of the image's width


def solid_mesh(shape):
    import trimesh

    if isinstance(shape, kn.Box):
        return trimesh.creation.box(shape.size, shape.pose)
    if isinstance(shape, kn.Cylinder):
        return trimesh.creation.cylinder(shape.radius, shape.length, transform=shape.pose)
    corners = trimesh.triangles.to_kwargs(triangles_of(shape))
    return trimesh.Trimesh(**corners).apply_transform(shape.pose)


def robot_shapes(arm, q, others=None):
    """Its collision shapes in the base frame, placed without the collision layer."""
    tree = arm.internal.tree
    joints = tree.default_positions() | (others or {}) | dict(zip(arm.joint_names, q, strict=True))
    return [
        (kn.Mesh(tree.locate(s.path), s.pose, s.scale) if isinstance(s, kn.Mesh) else s).moved(
            tree.pose(arm.base_link, link, joints)
        )
        for link in tree.links
        for s in tree.body(link).collisions
    ]


def image(shapes, camera=CAMERA, size=(640, 480), noise=0.002, seed=0):
    """(3, N) points in the camera's frame, row by row, with NaN where a ray meets nothing."""
    width, height = size
    u, v = np.meshgrid(np.arange(width) - width / 2, np.arange(height) - height / 2)
    rays = np.stack([u, v, np.full(u.shape, _FOCUS * width)], axis=-1) / (_FOCUS * width)
    depth, back = np.full(u.shape, np.inf), np.linalg.inv(camera)
    for a, b, c in np.concatenate([solid_mesh(s.moved(back)).triangles for s in shapes]):
        pixels = np.array([a, b, c])[:, :2] / np.array([a, b, c])[:, 2:].clip(1e-3) * _FOCUS * width
        low, high = (pixels + np.divide(size, 2)).min(0), (pixels + np.divide(size, 2)).max(0)
        (x0, y0), (x1, y1) = low.clip(0, size).astype(int), (high + 2).clip(0, size).astype(int)
        own, normal = rays[y0:y1, x0:x1], np.cross(b - a, c - a)
        sides = np.array([own @ np.cross(*edge) for edge in ((a, b), (b, c), (c, a))])
        with np.errstate(all="ignore"):
            far = normal @ a / (own @ normal)
        hit = ((sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)) & (far > 0)
        depth[y0:y1, x0:x1] = np.where(
            hit, np.minimum(far, depth[y0:y1, x0:x1]), depth[y0:y1, x0:x1]
        )
    depth += np.random.default_rng(seed).normal(0, noise, depth.shape)
    return (rays * np.where(np.isfinite(depth), depth, np.nan)[..., None]).reshape(-1, 3).T.copy()


def known_for(arm, q, scene=None):
    tree, stated = arm.internal.tree, dict(zip(arm.joint_names, q, strict=True))
    joints = (tree.default_positions() if tree else {}) | stated
    values = np.array([joints[name] for name in joints_of(arm.internal.as_arm())])
    return known_in(scene or kn.Scene(), arm.internal.as_arm(), values)


def sampled(objects, count, seed=0):
    import trimesh

    whole = trimesh.util.concatenate([solid_mesh(shape) for shape in objects.values()])
    return np.asarray(trimesh.sample.sample_surface(whole, count, seed=seed)[0])


def clouds():
    """A 640x480 cloud from its bytes to a checker, beside thinning alone by NumPy's unique"""
    arm = problems.robot("panda")
    problem = next(each for each in problems.problems("panda") if "table" in each.name)
    floor = kn.Box((2.0, 2.0, 0.02), (0, 0, -0.02))
    shapes = [floor, *problem.objects.values(), *robot_shapes(arm, problem.start)]
    xyz = image(shapes)
    data = np.vstack([xyz, xyz[:1]]).T.astype("<f4").tobytes()
    layout, sensor = Layout(480, 640, 16, 16 * 640, XYZ), Sensor(0.02, 0.02)

    empty = kn.Scene()

    def ours():
        known = known_for(arm, problem.start, empty)
        seen = sensor.see(positions(layout, data), CAMERA, known, 1.4, True)
        arm.internal.checker(kn.Scene({"camera": seen}))
        return len(seen.xyz)

    def plainly():
        cells = np.floor(np.nan_to_num(xyz.T @ CAMERA[:3, :3].T) / 0.02).astype(int)
        np.unique(cells @ [1 << 40, 1 << 20, 1])

    print(f"{np.isfinite(xyz[0]).sum():,} points give {ours():,} cells")
    own, peer = 1e3 * medians([ours, plainly], 60)
    print(f"NumPy's thinning alone takes {peer:.1f} ms, which is {peer / own:.2f} times our whole")
    verdict("a cloud is ready in", own, most=15, unit=" ms")


def stops():
    """How long the service stop takes to answer under 640x480 clouds at 30 Hz, and without"""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from std_srvs.srv import Trigger

    from kinematics_node.harness.processes import Harness
    from test.ros.test_sensors import Camera, stops_under_clouds

    with Harness() as harness, TemporaryDirectory() as folder:
        camera = Camera(harness, Path(folder))
        quiet = medians([lambda: harness.call(Trigger, "stop")], 20)[0]
        delays, _ = stops_under_clouds(harness, camera)
    print(f"median: {1e3 * np.median(delays):.1f} ms with clouds, {1e3 * quiet:.1f} ms without")


def among_points():
    """plan_move among 20,000 points of 5 mm, beside the shapes that they were sampled from"""
    for name in problems.ENDS:
        arm, times = problems.robot(name), []
        for problem in list(problems.problems(name))[::3]:
            cloud = kn.Points(sampled(problem.objects, 20_000), 0.005)
            scenes = kn.Scene(problem.objects), kn.Scene({"cloud": cloud})
            if any(arm.in_collision([problem.start, problem.goal], s).any() for s in scenes):
                continue
            for scene in scenes:
                began = time.perf_counter()
                plan = kn.plan_move(arm, arm.fk(problem.goal), problem.start, scene=scene)
                times.append(time.perf_counter() - began if plan.trajectory else np.inf)
        times = np.reshape(times, (-1, 2))
        shapes, points = 1e3 * np.median(times, axis=0)
        solved = np.isfinite(times).sum(axis=0)
        print(f"{name}: {solved} of {len(times)} solved, in {shapes:.1f} and {points:.1f} ms")
        verdict("points over shapes", points / shapes, most=2)
