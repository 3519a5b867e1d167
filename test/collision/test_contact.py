"""Motions that start or end next to things, judged by coal."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
import trimesh

import kinematics_node as kn
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.motion.braking import brake
from kinematics_node.motion.moves import move
from kinematics_node.motion.plan import Planner
from kinematics_node.motion.splines import remainder, state_at

from ..support import ELBOW_UP, ROOT, assert_sound_trajectory, random_pose, robot, shifted
from .judging import HAIR, CapsuleJudge, arm_and_judge, assert_rules_kept, dense

UR = robot("ur5e")
JUDGE = CapsuleJudge(UR)
HELD = {"part": kn.Attached("tool0", kn.Box((0.05, 0.05, 0.1), (0, 0, 0.1)))}
TOUCHING = [("part", "table")]


def down(y=0.0, z=0.0, x=0.0):
    return pose_from_rpy((0.5 + x, y, 0.3 + z), (np.pi, 0, 0))


def at(pose):
    return UR.solve(pose, ELBOW_UP).q[0]


def walls(room):
    return {f"wall{s}": kn.Box((0.1, 0.05, 0.1), (0.5, s * (0.05 + room), 0.2)) for s in (1, -1)}


def table(below=0.0):
    """Its top is so far below the part."""
    return {"table": kn.Box((0.6, 1.0, 0.1), (0.6, 0, 0.1 - below))}


def line(scene, *poses, start=None):
    return kn.plan_path(
        UR, poses, at(down()) if start is None else start, from_seed=True, scene=scene
    )


def assert_done(plan, goal, scene, arm=UR, judge=JUDGE):
    assert plan.status == "ok", plan.reason
    assert np.allclose(arm.fk(plan.trajectory.positions[-1]), goal, atol=1e-8)
    assert_sound_trajectory(plan.trajectory, arm.limits)
    return assert_rules_kept(judge, scene, dense(plan.trajectory))


@pytest.mark.parametrize("padding", [0.0, 0.01])
@pytest.mark.parametrize("room", [0.001, 0.005, 0.01])
def test_a_part_is_lifted_out_of_a_slot_and_not_dragged_through_it(room, padding):
    scene = kn.Scene(walls(room), attached=HELD, padding=padding)
    plan = kn.plan_move(UR, down(0.3), at(down()), scene=scene)
    assert assert_done(plan, down(0.3), scene) > (room - HAIR if padding else 0)
    refused = line(scene, down(0.3))
    assert (refused.status, refused.trajectory) == ("collision", None)
    assert "'part' touches 'wall1', and is 0.0" in refused.reason


def test_a_part_finds_its_way_into_a_slot_and_along_it():
    scene = kn.Scene(walls(0.001), attached=HELD)
    assert_done(kn.plan_move(UR, down(), at(down(0.3)), scene=scene), down(), scene)
    padded, along = replace(scene, padding=0.01), down(x=0.03, z=0.02)
    assert_done(kn.plan_move(UR, along, at(down()), scene=padded), along, padded)


def test_a_way_out_may_turn_a_corner():
    """The part has a foot under a lip, in a pocket that is closed all round."""
    foot = kn.Box((0.09, 0.05, 0.02), (0.02, 0, 0.14))
    held = {"part": kn.Attached("tool0", [*HELD["part"].shapes, foot])}
    objects = walls(0.003) | table(0.003)
    objects["lip"] = kn.Box((0.03, 0.05, 0.02), (0.555, 0, 0.183))
    objects["front"] = kn.Box((0.02, 0.05, 0.05), (0.578, 0, 0.17))
    objects["back"] = kn.Box((0.02, 0.05, 0.05), (0.41, 0, 0.17))
    scene = kn.Scene(objects, attached=held, padding=0.01)
    assert line(scene, down(z=0.2)).status == "collision"
    assert_done(kn.plan_move(UR, down(0.3, 0.1), at(down()), scene=scene), down(0.3, 0.1), scene)


def test_a_link_that_is_always_within_the_padding_does_not_bar_a_detour():
    stand = kn.Cylinder(0.1, 0.01, (0, 0, 0.1625 - UR.reach / 40 - 0.01))
    post = kn.Cylinder(0.03, 0.5, (0.5, 0.15, 0.25))
    scene = kn.Scene({"stand": stand, "post": post}, padding=0.01)
    assert {b for _, b in UR.contacts(at(down()), scene)} == {"stand"}
    assert_done(kn.plan_move(UR, down(0.4), at(down()), scene=scene), down(0.4), scene)


def test_a_part_that_is_shut_in_says_so():
    lid = {"lid": kn.Box((0.01, 0.1, 0.01), (0.52, 0, 0.257))}
    ends = {f"end{s}": kn.Box((0.05, 0.1, 0.1), (0.5 + s * 0.052, 0, 0.2)) for s in (1, -1)}
    scene = kn.Scene(walls(0.002) | table(0.002) | ends | lid, attached=HELD, padding=0.005)
    plan = kn.plan_move(UR, down(0.3, 0.1), at(down()), scene=scene)
    assert (plan.status, plan.trajectory) == ("collision", None)
    assert "no way out" in plan.reason


def test_a_start_within_the_padding_is_no_leave_to_go_deeper():
    scene = kn.Scene(table(0.005), attached=HELD, padding=0.03)
    assert line(scene, down(z=-0.055), down(z=0.2)).status == "collision"
    assert line(scene, down(z=-0.0002), down(z=0.2)).status == "collision"
    assert "comes back" in line(scene, down(z=0.1), down()).reason
    assert_done(line(scene, down(0.2), down(0.2, 0.1)), down(0.2, 0.1), scene)


@pytest.mark.parametrize("step", [2e-6, 2e-5, 1e-3])
def test_many_small_moves_do_not_creep_nearer(step):
    scene = kn.Scene(table(0.005), attached=HELD, padding=0.01)
    assert kn.plan_move(UR, down(z=-step), at(down()), scene=scene).status == "collision"
    assert line(scene, down(z=-step)).status == "collision"


def test_a_stream_of_plans_counts_its_distance_from_where_it_set_off():
    scene = kn.Scene(walls(0.005), attached=HELD, padding=0.01)
    planner, origin = Planner.of(UR.internal, None, None, None, {"scene": scene}), at(down())
    path, visited = line(scene, down(z=0.002)).trajectory, []
    for k in range(2, 20):
        time = min(0.05, path.duration / 2)
        state = state_at(path, time)._replace(
            ahead=lambda path=path, time=time: remainder(path, time), origin=origin
        )
        visited.append(dense(path, 20)[:5])
        own = planner.starting(state)
        for pose, status in (down(1e-5, 0.002 * k), "collision"), (down(0, 0.002 * k), "ok"):
            plan = move(own, pose, own.solve(pose, state.position), lambda s=state: s, False)
            assert plan.status == status, plan.reason
        path = plan.trajectory
    visited.append(dense(brake(planner, state), 20))
    assert assert_rules_kept(JUDGE, scene, np.vstack(visited)) > 0.005 - HAIR


def test_a_box_that_rests_on_a_pallet_is_lifted_past_its_neighbour():
    scene = kn.Scene(table() | {"wall": walls(0.005)["wall1"]}, attached=HELD, padding=0.01)
    assert_done(line(scene, down(z=0.2)), down(z=0.2), scene)
    assert (
        "'part' is within the padding of 'wall' by 0.006" in line(scene, down(0.001, 0.05)).reason
    )


@pytest.mark.parametrize("mesh", [False, True])
def test_a_part_is_set_down_and_not_pushed_through(mesh, tmp_path):
    trimesh.creation.box((0.6, 1.0, 0.1)).subdivide().subdivide().export(tmp_path / "table.stl")
    objects = {"table": kn.Mesh(tmp_path / "table.stl", (0.6, 0, 0.05))} if mesh else table(0.05)
    scene = kn.Scene(objects, attached=HELD, padding=0.01, touching=TOUCHING)
    for depth, status in (0, "ok"), (0.0009, "ok"), (0.0011, "collision"), (0.1, "collision"):
        pose = down(z=-0.05 - depth)
        assert line(scene, pose).status == status
        assert kn.plan_move(UR, pose, at(down(0.3)), scene=scene).status == status
        assert UR.in_collision(at(pose), scene) == (status != "ok")
    assert "may sink in by 0.001 at most" in line(scene, down(z=-0.06)).reason
    assert line(replace(scene, touching=()), down(z=-0.05)).status == "collision"


@pytest.mark.parametrize("thickness", [0.0, 0.0002, 0.002])
def test_a_foil_is_not_pushed_through_a_foil_in_any_number_of_moves(thickness):
    held = {"part": kn.Attached("tool0", kn.Box((0.05, 0.05, thickness), (0, 0, 0.1)))}
    objects = {"table": kn.Box((0.3, 0.3, thickness), (0.5, 0, 0.19))}
    scene, q = kn.Scene(objects, attached=held, touching=TOUCHING), at(down())
    assert line(scene, down(z=-0.02)).status == "collision"
    for z in np.arange(-0.007, -0.015, -0.00017):
        if plan := line(scene, down(z=z), start=q).trajectory:
            q = plan.positions[-1]
    assert -1e-9 < UR.fk(q)[2, 3] - 0.29 < thickness + 0.00017


def test_paddings_by_object_and_by_pair():
    q, objects = at(down()), walls(0.005)

    def blocked(padding, paddings):
        scene = kn.Scene(objects, attached=HELD, padding=padding, paddings=paddings)
        return {b for a, b in UR.contacts(q, scene) if a == "part"}

    assert blocked(0.001, {"wall1": 0.006}) == {"wall1"}
    assert blocked(0.01, {"wall1": 0.004}) == {"wall-1"}
    assert blocked(0.01, {"part": 0.004, "wall-1": 0.006}) == {"wall-1"}
    assert blocked(0.01, {"wall1": 0.05, ("wall1", "part"): 0.004}) == {"wall-1"}
    with pytest.raises(kn.InputError, match="the padded 'wal1' is no link or object; did you"):
        blocked(0.0, {"wal1": 0.1})
    with pytest.raises(kn.InputError, match=r"paddings\['wall1'\] must be zero or more"):
        blocked(0.0, {"wall1": -0.1})


@pytest.mark.parametrize("name", ["ur5e", "ur5e.urdf", "panda"])
def test_the_clearance_is_coals(name):
    (arm, judge), random = arm_and_judge(name), np.random.default_rng(0)
    objects = {
        "box": kn.Box((0.2, 0.1, 0.3), shifted(random_pose(random, 0.1), 0.5, 0.3, 0.4)),
        "can": kn.Cylinder(0.05, 0.3, shifted(random_pose(random, 0.1), -0.4, 0.3, 0.4)),
        "ball": kn.Sphere(0.1, (0, -0.5, 0.5)),
    }
    judge.place(objects, {})
    q = random.uniform(arm.limits.lower, arm.limits.upper, (40, arm.dof))
    scene = kn.Scene(objects, padding=0.05, self_check=False)
    ours = arm.clearance(q, scene)
    for row, distance, pair, (a, b) in zip(q, *ours, strict=True):
        theirs = judge.distances(row)
        if distance > 0 or name == "ur5e":  # coal gives no depth of a whole mesh.
            assert distance == pytest.approx(min(theirs.values()), abs=2e-5)
            assert distance == pytest.approx(theirs[pair], abs=2e-5)
        assert np.linalg.norm(a - b) == pytest.approx(abs(distance), abs=2e-5)
        for point, body in ((b, pair[1]), (a, pair[0])) if distance > 0 else ():
            dot = kn.Sphere(1e-6, point)
            if body in objects:
                held = {"dot": kn.Attached(arm.tip_link, dot.moved(np.linalg.inv(arm.fk(row))))}
                assert ("dot", body) in arm.contacts(row, kn.Scene(objects, attached=held))
            else:
                assert (body, "dot") in arm.contacts(row, kn.Scene({"dot": dot}))
    assert arm.clearance(q[0], scene).pair == ours.pair[0]
    assert arm.clearance(q[0], kn.Scene(self_check=False))[:2] == (np.inf, None)


PARTS = (0.05, 0.04, 0.08), (0.08, 0.06, 0.0005), (0.001, 0.001, 0.1)  # a box, a plate and a wire
POSTURES = {
    "ur5e": ELBOW_UP,
    "abb_irb2400": [0, 0.3, 0.1, 0, 1.0, 0],
    "fanuc_arc_mate": [0, 1.2, -0.3, 0.3, 1.0, 0],
    "ur5e.urdf": ELBOW_UP,
    "panda": [0, -0.3, 0, -2.0, 0, 1.8, 0.8],
}


def nest(random, tip, size, gaps):
    """A floor and two sides round a part at a pose, each a block, a plate or a wire."""
    objects = {}
    for name, axis, side, gap in zip(
        ("table", "left", "right"), (2, 1, 1), (1, 1, -1), gaps, strict=True
    ):
        lengths = np.array([0.15, 0.15, 0.15] if axis == 2 else [0.12, 0.1, size[2] + 0.01])
        lengths[axis] = random.choice([0.03, 0.0005])
        if random.random() < 0.25:
            lengths[1:] = 0.001
        centre = side * np.eye(3)[axis] * (size[axis] / 2 + gap + lengths[axis] / 2)
        objects[name] = kn.Box(lengths, tip @ pose_from_rpy(centre))
    return objects


@pytest.mark.parametrize("name", list(POSTURES))
def test_moves_that_start_and_end_next_to_things_keep_every_rule(name):
    (arm, judge), random, refused = arm_and_judge(name), np.random.default_rng(7), 0
    for trial in range(6):
        size, padding = PARTS[trial % 3], random.choice([0.0, 0.005, 0.01])
        grip = pose_from_rpy((0, 0, 0.25), (0, 0, random.choice([0, 0.4])))
        held = {"part": kn.Attached(arm.tip_link, kn.Box(size, grip))}
        start = POSTURES[name] + random.normal(0, 0.1, arm.dof) * (trial > 0)
        end = start + np.eye(arm.dof)[0] + random.normal(0, 0.1, arm.dof)
        gaps = random.choice([0.0, -0.0002, 0.003]), *random.choice([0.001, 0.004], 2)
        objects = nest(random, arm.fk(start) @ grip, size, gaps)
        there = nest(random, arm.fk(end) @ grip, size, (0.0, 0.003, 0.003))
        scene = kn.Scene(
            objects | {f"new {k}": shape for k, shape in there.items()},
            attached=held,
            padding=padding,
            touching=[("part", "new table")],
            paddings={("part", "new left"): 0.002, ("part", "new right"): 0.002},
        )
        plan = kn.plan_move(arm, arm.fk(end), start, scene=scene, time_limit=60)
        assert assert_done(plan, arm.fk(end), scene, arm, judge) < HAIR
        for shift in random.normal(0, 0.02, (4, 3)) * random.integers(2, size=(4, 3)):
            goal = arm.fk(start) @ grip @ pose_from_rpy(shift) @ np.linalg.inv(grip)
            path = kn.plan_path(arm, [goal], start, from_seed=True, scene=scene)
            refused += not path.trajectory
            if path.trajectory:
                assert_rules_kept(judge, scene, dense(path.trajectory, 40))
    assert 3 < refused < 22


def test_a_platform_may_part_from_what_is_near_it_but_not_close_on_it():
    hexapod = kn.load("hexapod")
    home, seed = hexapod.home, hexapod.solve(hexapod.home).q[0]
    held = {"part": kn.Attached("platform", kn.Box((0.05, 0.05, 0.1), (0, 0, 0.1)))}
    objects = {"table": kn.Box((0.5, 0.5, 0.001), home[:3, 3] + (0, 0, 0.1555))}
    scene = kn.Scene(objects, attached=held, padding=0.01)
    assert hexapod.clearance(seed, scene)[:2] == (pytest.approx(0.005), ("part", "table"))

    def status(scene, *heights):
        poses = [shifted(home, 0, 0, z) for z in heights]
        return kn.plan_path(hexapod, poses, seed, from_seed=True, scene=scene).status

    assert [status(scene, *z) for z in ([-0.03], [0.002, -0.03], [-0.03, 0])] == [
        "ok",
        *["collision"] * 2,
    ]
    soft = replace(scene, touching=TOUCHING)
    assert [status(soft, z) for z in (0.005, 0.0055, 0.007)] == ["ok", "ok", "collision"]


def test_the_example_palletises_18_boxes_on_one_branch():
    example = runpy.run_path(ROOT / "examples" / "palletising.py")
    arm, job = example["arm"], example["job"]
    judge, q = CapsuleJudge(arm), np.vstack([trajectory.positions for _, trajectory in job])
    assert len(job) == 36
    assert np.abs(np.diff(q, axis=0)).max() < 0.1
    assert set(arm.internal.branches.names(q)) == {"front up noflip"}
    for scene, trajectory in job:
        assert not scene.allowed
        assert abs(assert_rules_kept(judge, scene, dense(trajectory, 100))) < HAIR
    last = [each[0].pose[:3, 3] for name, each in job[-1][0].objects.items() if "box" in name]
    assert len(np.unique(np.round(last, 6), axis=0)) == 17
