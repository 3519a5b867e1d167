"""The viewer, in a headless Chromium."""

import io
import json
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import kinematics_node as kn
from kinematics_node.description.scene_export import scene_text
from kinematics_node.geometry import pose_from_rpy
from kinematics_node.model.meshes import stl
from kinematics_node.simulation.urdf_export import urdf_of
from kinematics_node.viewer.stage import framing

from ..support import robot, urdf

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
FLAGS = "--disable-background-networking --disable-component-update --enable-unsafe-swiftshader"
SEED = "0 -70 80 -100 -90 0".split()
START = "--seed", *SEED, "--degrees"
POSE_FIELDS = "x (m)", "y (m)", "z (m)", "Roll (°)", "Pitch (°)", "Yaw (°)"
pytestmark = [
    pytest.mark.alone,  # Chromium runs in a session of its own, where Linux ignores our niceness.
    pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH"),
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())


@contextmanager
def viewing(browser, *words, size=(1000, 700)):
    command = [sys.executable, "-m", "kinematics_node", "view", *map(str, words), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        page, asked = browser.new_page(viewport={"width": size[0], "height": size[1]}), []
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
            page.on("request", lambda request: asked.append(request.url))
            page.set_default_timeout(60_000)
            page.goto(address)
            expect(page.locator("#status")).to_contain_text("solution")
            expect(page.locator("canvas").last).to_have_css("opacity", "1")
            yield page
            assert all(url.startswith((address, "blob:", "data:")) for url in asked)
        finally:
            page.close()
            process.terminate()
    assert process.returncode == 0


def field(page, label, index=0):
    row = page.get_by_text(label, exact=True).locator("xpath=ancestor::div[.//input][1]")
    return row.locator("input:not([type=hidden])").nth(index)


def row(page, number):
    return page.get_by_role("button", name=re.compile(rf"^{number}: "))


def colours(page):
    """How many pixels of the stage are the chosen solution's green, and a ghost's blue."""
    r, g, b = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[:, :600].T
    return ((g > r + 40) & (g > b + 30)).sum(), ((b > r + 15) & (b > g + 5) & (r > 120)).sum()


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def click(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_in(page, label, text):
    """Key by key, and slowly enough for the page to answer each."""
    field(page, label).click()
    page.keyboard.press("Control+A")
    page.keyboard.type(text, delay=250)


def fill(box, text):
    """Viser's page sends one change in 50 ms for all its controls, and drops those between."""
    box.fill(text)
    box.page.evaluate("new Promise(done => setTimeout(done, 120))")


def copied(page):
    """The target and the joint values, from the form for Python."""
    names = {"kn": kn}
    exec(page.locator("#copies code").nth(1).text_content(), names)
    return names["pose"], np.array(names["q"])


def eventually(page, condition):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        if condition():
            return
        page.wait_for_timeout(100)
    raise AssertionError(page.locator("#status").text_content())


def assert_target(page, pose):
    eventually(page, lambda: np.allclose(copied(page)[0], pose, 0, 1e-12))


def purples(page):
    r, g, b = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[:, :600].T
    return ((r > g + 60) & (b > g + 70)).sum()


def saved(page, button, folder):
    with page.expect_download() as download:
        click(page, button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def upload(page, button, path):
    with page.expect_file_chooser() as chooser:
        click(page, button)
    chooser.value.set_files(path)


def test_numbers_are_what_was_typed_and_controls_stay_put(browser):
    pose = robot("ur5e").fk(np.radians(np.array(SEED, float)))
    with viewing(browser, "ur5e", *START) as page:
        expect(row(page, 1)).to_contain_text(robot("ur5e").solve(pose, copied(page)[1]).branch[0])
        expect(page.locator("#legend")).to_contain_text("collides")
        assert "-0°" not in page.locator("body").inner_text()
        place = field(page, "elbow_joint (°)").bounding_box()
        for text in "-0.4", "1e-1", "7":
            type_in(page, "y (m)", text)
            pose[1, 3] = float(text)
            assert_target(page, pose)
            page.wait_for_timeout(2000)
            expect(field(page, "y (m)")).to_have_value(text)
        expect(row(page, 1)).to_be_hidden()
        assert field(page, "elbow_joint (°)").bounding_box() == place
        type_in(page, "y (m)", "-")
        expect(page.locator("#status")).to_contain_text("y (m) needs a number, and not '-'")


def test_retyping_keeps_the_solution_and_the_robot_is_in_view(browser):
    with viewing(browser, "ursula") as page:
        assert colours(page)[0] > 1000
        first = copied(page)[1]
        row(page, 2).click()
        eventually(page, lambda: not np.allclose(copied(page)[1], first))
        pose, q = copied(page)
        pose[0, 3] = round(pose[0, 3] + 0.001, 3)
        type_in(page, "x (m)", str(pose[0, 3]))
        assert_target(page, pose)
        assert np.abs(copied(page)[1] - q).max() < 0.1


def test_a_cell_is_built_saved_and_opened_and_a_box_in_the_wrist_turns_the_arm_purple(
    browser, tmp_path
):
    arm, q = robot("ur5e"), np.radians(np.array(SEED, float))
    wrist = (arm.fk(q)[:3, 3] + (0, 0, 0.05)).round(3)
    (mesh := tmp_path / "part.stl").write_bytes(stl.binary(0.05 * np.eye(3)[None]))
    with viewing(browser, "ur5e", *START, size=(1000, 1000)) as page:
        status, before, green = page.locator("#status"), purples(page), colours(page)[0]
        tab(page, "Cell")
        click(page, "Add a box")
        expect(status).to_contain_text("The least clearance is")
        fill(field(page, "Position (m)"), " ".join(map(str, wrist)))
        expect(status).to_contain_text("of which 0 pass")
        # The handles' arrows stay green.
        eventually(page, lambda: colours(page)[0] < green / 5 and purples(page) > before + 1000)
        type_in(page, "Name", "cup")
        fill(field(page, "Size x, y, z"), "0.02, 0.03, 0.04")
        fill(field(page, "Position (m)"), " ".join(map(str, wrist - (0, 0, 0.1))))
        fill(field(page, "Roll, pitch, yaw (°)"), "0 0 30")
        field(page, "Held by the tool").check()
        expect(status).to_contain_text("of which 8 pass")
        upload(page, "Add a mesh", mesh)
        expect(field(page, "Name")).to_have_value("part 1")
        click(page, "Add a sphere")
        expect(field(page, "Name")).to_have_value("sphere 1")
        click(page, "Remove")
        expect(field(page, "Name")).to_have_value("part 1")
        scene = kn.load_scene(file := saved(page, "Save the scene", tmp_path))
        (cup,) = scene.attached["cup"].shapes
        assert (list(scene.objects), cup.size.tolist()) == (["part 1"], [0.02, 0.03, 0.04])
        wanted = pose_from_rpy(wrist - (0, 0, 0.1), np.radians([0, 0, 30]))
        np.testing.assert_allclose(arm.fk(q) @ cup.pose, wanted, atol=1e-9)
        file.write_text(file.read_text().replace("part 1", "renamed"))
        upload(page, "Open a scene", file)
        expect(field(page, "Name")).to_have_value("renamed")


def test_poses_are_kept_and_a_move_is_scrubbed(browser, tmp_path, run):
    with viewing(browser, "ur5e", *START) as page:
        first = copied(page)
        for z in "0.2", "0.3":
            tab(page, "Robot")
            fill(field(page, "z (m)"), z)
            tab(page, "Poses")
            click(page, "Keep this pose")
        click(page, "Plan and play")
        expect(page.locator("#status")).to_contain_text("The move takes")
        table, (pose, q) = saved(page, "Save the poses", tmp_path), copied(page)
        assert np.loadtxt(table, delimiter=",", skiprows=1)[:, 2].tolist() == [0.2, 0.3]
        assert run("path ur5e", table)[0] == 0
        line, _, stamped, state = page.locator("#copies code").all_text_contents()
        np.testing.assert_allclose(
            json.loads(run(f"ik ur5e {line} --json")[1])["solutions"][0]["q"], q, atol=1e-9
        )
        assert yaml.safe_load(stamped)["pose"]["position"]["z"] == 0.3
        assert yaml.safe_load(state)["position"] == q.tolist()
        fill(field(page, "Time (s)"), "0")
        eventually(page, lambda: np.allclose(copied(page)[1], first[1]))
        click(page, "Replay")
        eventually(page, lambda: np.allclose(copied(page)[1], q))
        np.testing.assert_allclose(copied(page)[0], pose, atol=1e-9)


def test_a_platforms_move_ends_at_the_shown_values_or_is_refused(browser):
    with viewing(browser, "planar_3rrr", size=(1000, 1100)) as page:
        first = copied(page)[1]
        row(page, 2).click()
        eventually(page, lambda: not np.allclose(copied(page)[1], first))
        click(page, "Plan and play")
        expect(page.locator("#status")).to_contain_text("No move")
        expect(page.get_by_role("button", name="Replay")).to_be_disabled()


def test_missing_meshes_and_approximations_are_told(browser):
    with viewing(browser, urdf("franka_panda.urdf"), "--tip", "panda_link8") as page:
        tab(page, "Cell")
        click(page, "Add a box")
        expect(page.locator("#status")).to_contain_text("franka_description")
        tab(page, "Robot")
        fill(field(page, "x (m)"), "5")
        expect(page.locator("#status")).to_contain_text("No solution: out of reach")
    with viewing(browser, "ur5e", "--approximate", size=(1000, 1100)) as page:
        type_in(page, "x (m)", "-1.5")
        expect(page.locator("#status")).to_contain_text("1 solution, of which 1 passes")
        row(page, 1).click()
        page.wait_for_timeout(500)
        expect(page.locator("#status")).to_contain_text("The nearest pose is off by")


def test_two_arms_and_points_are_drawn(browser, tmp_path):
    def tans(page):
        r, g, b = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[:, :600].T
        return ((r > g + 10) & (g > b + 25)).sum()

    wall = np.random.default_rng(0).uniform((-0.9, 0.6, 0), (-0.3, 0.6, 0.5), (500, 3))
    scene = kn.Scene({"seen": kn.Points(wall, 0.015)}, joint_states={"right_elbow_joint": -1.5})
    (file := tmp_path / "scene.yaml").write_text(scene_text(scene))
    with viewing(browser, "twin_ur5e", "--scene", file) as page:
        assert tans(page) > 3000
        page.get_by_text("Other joints").click()
        expect(field(page, "right_elbow_joint (°)")).to_have_value(re.compile("^-85.9"))


def test_a_target_is_solved_picked_planned_and_refused(browser):
    arm, q = robot("ur5e"), np.radians(np.array(SEED, float))
    with viewing(browser, "ur5e", "--seed", *SEED, "--degrees") as page:
        status = page.locator("#status")
        expect(status).to_contain_text("8 solutions, of which 8 pass")
        pose = arm.fk(q)
        pose[2, 3] = 0.2
        fill(field(page, "z (m)"), "0.2")
        best = np.degrees(arm.solve(pose, q).q)
        expect(row(page, 1)).to_contain_text(f"{best[0, 1]:.0f}° {best[0, 2]:.0f}°")
        assert min(colours(page)) > 1000
        row(page, 2).click()
        expect(field(page, f"{arm.joint_names[2]} (°)")).to_have_value(
            re.compile(rf"^{int(best[1, 2])}")
        )
        page.get_by_role("button", name="Plan and play").click()
        expect(status).to_contain_text("The move takes")
        fill(field(page, "x (m)"), "5")
        expect(status).to_contain_text("No solution: out of reach")
        expect(row(page, 1)).to_be_hidden()


def test_the_target_and_an_obstacle_can_be_dragged(browser, tmp_path):
    """Each is put in turn at the point that the camera looks at."""
    arm, q = robot("ur5e"), np.radians(np.array(SEED, float))
    x, y, z = framing(arm.internal, (q, arm.fk(q)), arm.fk(q))[1].tolist()
    (tmp_path / "scene.yaml").write_text(f"objects: {{ball: {{sphere: 0.3, xyz: {[x, y, z]}}}}}")

    def drag(page, up):
        box = page.locator("canvas").last.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - up
        for _ in range(2):
            page.mouse.move(x, y := y - 1, steps=2)
            page.screenshot()
        page.mouse.down()
        page.mouse.move(x, y - 200, steps=6)
        page.mouse.up()

    with viewing(browser, "ur5e", *START, "--scene", tmp_path / "scene.yaml") as page:
        expect(page.locator("#status")).to_contain_text("touches 'ball'")
        expect(row(page, 1)).to_contain_text("collision")
        drag(page, 25)
        tab(page, "Cell")
        expect(field(page, "Position (m)")).to_have_value(re.compile(r", (0\.[5-9]|1)[\d.]*$"))
    with viewing(browser, "ur5e", *START) as page:
        for label, value in zip(POSE_FIELDS, (x, y, z, 0, 0, 0), strict=True):
            fill(field(page, label), str(value))
        assert_target(page, pose_from_rpy((x, y, z)))
        drag(page, 50)
        expect(field(page, "z (m)")).to_have_value(re.compile(r"^0\.[5-9]|^1"))


def test_a_self_motion_moves_the_joints_and_not_the_target(browser):
    with viewing(browser, urdf("kuka_iiwa14.urdf")) as page:
        joint = field(page, robot("kuka_iiwa14.urdf").joint_names[2] + " (°)")
        before, height = joint.input_value(), field(page, "z (m)").input_value()
        share, q = float(field(page, "Self-motion").input_value()), copied(page)[1]
        fill(field(page, "Self-motion"), f"{abs(share - 0.0025):.4f}")
        eventually(page, lambda: not np.allclose(copied(page)[1], q))
        assert np.degrees(np.abs(copied(page)[1] - q).max()) < 3
        fill(field(page, "Self-motion"), "0.1")
        expect(joint).not_to_have_value(before)
        expect(field(page, "z (m)")).to_have_value(height)
        fill(joint, "-40")
        expect(field(page, "z (m)")).not_to_have_value(height)


def test_a_platform_shows_its_assembly_modes(browser):
    with viewing(browser, "hexapod") as page:
        expect(field(page, "z (m)")).to_have_value("0.55")
        first = copied(page)[1]
        fill(field(page, "leg_1 (m)"), "0.9")
        fill(field(page, "leg_2 (m)"), "0.45")
        expect(page.locator("#status")).to_contain_text("no pose with leg_2 (m) at 0.45")
        expect(field(page, "leg_2 (m)")).to_have_value(f"{first[1]:.4f}")
        fill(field(page, "leg_1 (m)"), f"{first[0]:.4f}")
        field(page, "Assembly mode").click()
        page.get_by_role("option", selected=False).first.click()
        eventually(page, lambda: abs(copied(page)[0][2, 3] - 0.55) > 0.01)


def test_names_stay_text(browser, tmp_path):
    name = "<img src=x onerror=document.title=1337>"
    escaped, text = name.replace("<", "&lt;"), urdf_of(robot("ur5e").internal)
    text = text.replace('"ur5e"', f'"{escaped}"').replace(robot("ur5e").joint_names[0], escaped)
    (tmp_path / "arm.urdf").write_text(text)
    with viewing(browser, tmp_path / "arm.urdf") as page:
        expect(page.get_by_text(name, exact=True)).to_have_count(1)
        expect(page.get_by_text(f"{name} (°)", exact=True)).to_have_count(1)
        assert not page.locator("img[src=x]").count()


def test_a_port_that_is_taken_is_an_error(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, errors = run(f"view ur5e --port {taken.getsockname()[1]}")
    assert code == 2
    assert "cannot serve" in errors


def test_a_path_is_played_and_its_failure_is_marked(browser, tmp_path):
    def reds(page):
        r, g, b = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)[:, :600].T
        return ((r > g + 90) & (r > b + 90)).sum()

    table, counts = tmp_path / "path.csv", []
    for y, words in (0.3, "The path takes"), (1.2, "The path fails near line"):
        table.write_text(f"x,y,z,roll,pitch,yaw\n-0.2,0.2,0.3,180,0,0\n-0.2,{y},0.3,180,0,0\n")
        with viewing(browser, "ur5e", "--path", table, "--degrees", "--seed", *SEED) as page:
            expect(page.locator("#status")).to_contain_text(words)
            counts.append(reds(page))
            page.get_by_role("button", name="Play the path").click()
            expect(field(page, "x (m)")).to_have_value("-0.2")
    assert counts[1] > counts[0] + 20
