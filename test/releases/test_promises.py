"""Programs and files that were made for a release keep working. Each folder here records one."""

import json
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import kinematics_node as kn
from kinematics_node.cli import main

from ..support import ROOT
from .surface import examples, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
# All that `**options` could hold, where those have since been given names.
_OF_SOLVE = "goal tolerance lock tool_axis approximate candidates selection scene"
_OF_PLATFORMS = "limits home joint_names name base_link tip_link"
PASSED_ON = dict.fromkeys(("plan_move", "plan_path", "solve_table"), _OF_SOLVE)
PASSED_ON |= dict.fromkeys(("PlanarPlatform", "StewartPlatform"), _OF_PLATFORMS)
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture(scope="module")
def now():
    return json.loads(json.dumps(surface()))


def recorded(release, name="surface.json"):
    return json.loads((release / name).read_text())


def test_every_call_that_worked_still_does(release, now):
    for name, old in recorded(release)["signatures"].items():
        new = now["signatures"][name]
        positional = [p for p in old if p[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(p in new for p in old if p[1] == "KEYWORD_ONLY"), name
        if "VAR_KEYWORD" in {p[1] for p in old} - {p[1] for p in new}:
            passed_on = PASSED_ON[name.rpartition(".")[2]]
            assert set(passed_on.split()) <= {p[0] for p in new}, name
        else:
            assert {p[1] for p in old} <= {p[1] for p in new}, name
        added = [p for p in new if p not in old and not p[1].startswith("VAR_")]
        assert all(default != "required" for *_, default in added), name


def test_objects_keep_their_fields(release, now):
    for name, old in recorded(release)["members"].items():
        assert set(old) <= set(now["members"][name]), name


@pytest.mark.parametrize("part", ["statuses", "files"])
def test_nothing_is_taken_away(release, now, part):
    assert set(recorded(release)[part]) <= set(now[part])


@pytest.mark.parametrize("part", ["parameters", "ros types"])
def test_nothing_is_changed(release, now, part):
    old = recorded(release)[part]
    assert {name: now[part].get(name) for name in old} == old


def test_every_flag_takes_what_it_took(release, now):
    for flag, (count, choices) in recorded(release)["flags"].items():
        assert now["flags"][flag][0] == count, flag
        assert set(choices) <= set(now["flags"][flag][1]), flag


def test_programs_and_launch_arguments_keep_their_names(release):
    names = recorded(release, "ros.json")
    assert all(map(find_spec, names["programs"]))
    launching = (ROOT / "kinematics_node" / "ros" / "launching.py").read_text()
    assert all(f'    "{name}": (' in launching for name in names["launch arguments"])


def test_the_node_keeps_its_topics_and_services(release):
    from kinematics_node.harness.processes import NODE, Harness

    with Harness() as harness:
        harness.start(NODE, "--params-file", str(release / "platform.yaml"))
        harness.connect(state=False)
        graph, who = harness.node, ("kinematics_node", harness.namespace)
        queries = {
            "subscribes": graph.get_subscriber_names_and_types_by_node,
            "publishes": graph.get_publisher_names_and_types_by_node,
            "serves": graph.get_service_names_and_types_by_node,
        }

        def missing():
            prefix, promised = f"{harness.namespace}/", recorded(release, "ros.json")
            return {
                role: promised[role].items()
                - {(name.removeprefix(prefix), kinds[0]) for name, kinds in query(*who)}
                for role, query in queries.items()
            }

        with suppress(TimeoutError):  # DDS discovers them one by one.
            harness.wait(lambda: not any(missing().values()), "the graph")
        assert missing() == {role: set() for role in queries}


def test_stored_robots_are_the_same_robots(release):
    for name, facts in recorded(release, "robots.json").items():
        robot = kn.load(release / name)
        assert list(robot.joint_names) == facts["joint_names"]
        assert np.allclose(robot.fk(facts["q"]), facts["pose"], atol=1e-12)
        for field, values in facts["limits"].items():
            assert np.allclose(getattr(robot.limits, field), values), (name, field)


def test_stored_scenes_hold_the_same_obstacles(release):
    if not (release / "scenes.json").exists():
        pytest.skip("this release had no scenes")
    for name, cases in recorded(release, "scenes.json").items():
        scene = kn.load_scene(release / name)
        for q, contacts in cases:
            assert sorted(map(list, kn.load("ur5e").contacts(q, scene))) == contacts


def test_a_stored_table_gives_the_stored_solutions(release, capsys):
    assert main(["batch", "ur5e", str(release / "poses.csv"), "--degrees", "--best"]) == 0
    assert capsys.readouterr().out == (release / "solutions.csv").read_text()


def test_pickled_robots_and_results_open_whole(release):
    path = release / "examples.pickle"
    script = f"import pickle; pickle.load(open({str(path)!r}, 'rb'))"  # with nothing imported yet
    subprocess.run([sys.executable, "-c", script], check=True)
    stored, fresh = pickle.loads(path.read_bytes()), examples()
    pose = fresh["Chain"].fk(np.ones(6))
    assert np.array_equal(stored["Chain"].ik(pose).q, fresh["Chain"].ik(pose).q)
    for name in "StewartPlatform", "PlanarPlatform":
        assert np.array_equal(
            stored[name].solve(stored[name].home).q, fresh[name].solve(fresh[name].home).q
        )
    for name, fields in recorded(release)["members"].items():
        assert all(hasattr(stored[name], field) for field in fields), name
    for name in "Solutions", "Locked", "Samples":
        members = stored[name].self_motions[0].sample(5)
        assert np.allclose(
            fresh["Chain"].fk(members)[:, :, 2:], fresh["Chain"].fk(fresh["Ranked"].q[0])[:, 2:]
        )
    assert np.allclose(stored["Ranked"].q, fresh["Ranked"].q)
    assert stored["Refused"].status == kn.Status.TOO_FAR
    assert stored["Refused"].rejected == fresh["Refused"].rejected
    assert np.allclose(
        stored["WorkingModes"].parallel_margin, fresh["WorkingModes"].parallel_margin
    )
    assert np.allclose(stored["Assemblies"].poses, fresh["Assemblies"].poses)
    if "Scene" in stored:
        arm, q = fresh["Chain"], np.random.default_rng(0).uniform(-2, 2, (200, 6))
        assert np.array_equal(*(arm.in_collision(q, each["Scene"]) for each in (stored, fresh)))
        assert stored["Checked"].rejected == fresh["Checked"].rejected
        assert (stored["Selection"], stored["Pace"]) == (fresh["Selection"], fresh["Pace"])
