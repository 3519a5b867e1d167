"""The viewer, in a headless Chromium."""

import io
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from kinematics_node.simulation.urdf_export import urdf_of

from ..support import robot, urdf

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
)
FLAGS = "--disable-background-networking --disable-component-update --enable-unsafe-swiftshader"
SEED = "0 -70 80 -100 -90 0".split()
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
            expect(page.locator("#status")).to_contain_text("solutions")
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


def test_a_target_is_solved_picked_planned_and_refused(browser):
    arm, q = robot("ur5e"), np.radians(np.array(SEED, float))
    with viewing(browser, "ur5e", "--seed", *SEED, "--degrees") as page:
        status = page.locator("#status")
        expect(status).to_contain_text("8 solutions, of which 8 pass")
        pose = arm.fk(q)
        pose[2, 3] = 0.2
        field(page, "x, y, z", 2).fill("0.2")
        best = np.degrees(arm.solve(pose, q).q)
        expect(row(page, 1)).to_contain_text(f"{best[0, 1]:.0f}° {best[0, 2]:.0f}°")
        assert min(colours(page)) > 1000
        row(page, 2).click()
        expect(field(page, arm.joint_names[2])).to_have_value(re.compile(rf"^{int(best[1, 2])}"))
        page.get_by_role("button", name="Plan and play").click()
        expect(status).to_contain_text("The move takes")
        field(page, "x, y, z", 0).fill("5")
        expect(status).to_contain_text("No solution: out of reach")
        expect(row(page, 1)).to_be_hidden()


def test_the_target_and_an_obstacle_can_be_dragged(browser, tmp_path):
    """The camera looks at the point 0.2 reaches above the base, where each is put in turn."""
    arm = robot("ur5e.urdf")
    height = round(0.2 * arm.reach, 3)
    (tmp_path / "scene.yaml").write_text(
        f"objects: {{ball: {{sphere: 0.1, xyz: [0, 0, {height}]}}}}"
    )

    def drag(page, up):
        box = page.locator("canvas").last.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - up
        for _ in range(2):
            page.mouse.move(x, y := y - 1, steps=2)
            page.screenshot()
        page.mouse.down()
        page.mouse.move(x, y - 200, steps=6)
        page.mouse.up()

    with viewing(browser, urdf("ur5e.urdf"), "--scene", tmp_path / "scene.yaml") as page:
        expect(page.locator("#status")).to_contain_text("touches 'ball'")
        expect(row(page, 1)).to_contain_text("collision")
        drag(page, 25)
        expect(page.locator("#status")).not_to_contain_text("ball")
    with viewing(browser, "ur5e") as page:
        for i, value in enumerate((0, 0, height)):
            field(page, "x, y, z", i).fill(str(value))
            field(page, "Roll, pitch, yaw", i).fill("0")
        expect(page.locator("#status")).to_contain_text("No solution")
        drag(page, 50)
        expect(field(page, "x, y, z", 2)).to_have_value(re.compile(r"^0\.[4-9]|^1"))


def test_a_self_motion_moves_the_joints_and_not_the_target(browser):
    with viewing(browser, urdf("kuka_iiwa14.urdf")) as page:
        joint = field(page, robot("kuka_iiwa14.urdf").joint_names[2])
        before, height = joint.input_value(), field(page, "x, y, z", 2).input_value()
        field(page, "Self-motion").fill("0.1")
        expect(joint).not_to_have_value(before)
        expect(field(page, "x, y, z", 2)).to_have_value(height)
        joint.fill("-40")
        expect(field(page, "x, y, z", 2)).not_to_have_value(height)


def test_a_platform_shows_its_assembly_modes(browser):
    with viewing(browser, "hexapod") as page:
        expect(field(page, "x, y, z", 2)).to_have_value("0.55")
        field(page, "Assembly mode").click()
        page.get_by_role("option", selected=False).first.click()
        expect(field(page, "x, y, z", 2)).not_to_have_value("0.55")


def test_names_stay_text(browser, tmp_path):
    name = "<img src=x onerror=document.title=1337>"
    escaped, text = name.replace("<", "&lt;"), urdf_of(robot("ur5e"))
    text = text.replace('"ur5e"', f'"{escaped}"').replace(robot("ur5e").joint_names[0], escaped)
    (tmp_path / "arm.urdf").write_text(text)
    with viewing(browser, tmp_path / "arm.urdf") as page:
        expect(page.get_by_text(name, exact=True)).to_have_count(2)
        assert not page.locator("img[src=x]").count()


def test_a_port_that_is_taken_is_an_error(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, errors = run(f"view ur5e --port {taken.getsockname()[1]}")
    assert code == 2
    assert "cannot serve" in errors
