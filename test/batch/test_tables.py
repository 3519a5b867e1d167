import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kinematics_node as kn
from kinematics_node.analysis import solve_table
from kinematics_node.batch.pose_table import Notation, PoseTable
from kinematics_node.cli import main
from kinematics_node.geometry import pose_from_rpy

from ..support import ELBOW_UP, robot

CLEAN = "x,y,z,roll,pitch,yaw\n0.4,0.1,0.3,3,0,0.5\n-0.2,0.5,0.25,1,0.5,0\n"
COMMAND = [sys.executable, "-m", "kinematics_node"]


def solved(data, **options):
    out = io.BytesIO()
    counts = solve_table(robot("ur5e"), io.BytesIO(data), out, **options)
    return out.getvalue().decode("utf-8-sig", "surrogateescape"), counts


def postures_in(text):
    delimiter = next(d for d in ";\t," if d in text.partition("\n")[0])
    rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))[1:]
    return np.array([[float(c.replace(",", ".")) for c in row[-7:-1]] for row in rows if row[-1]])


def many_poses(count):
    rows = np.random.default_rng(0).uniform(-0.6, 0.6, (count, 6))
    return "x,y,z,roll,pitch,yaw\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_a_batch_holds_every_posture():
    text, counts = solved(CLEAN.encode())
    poses = [
        pose_from_rpy(*row.reshape(2, 3)) for row in np.loadtxt(CLEAN.split()[1:], delimiter=",")
    ]
    wanted = np.vstack([robot("ur5e").ik(pose).q for pose in poses])
    assert counts == {"ok": 2}
    assert np.allclose(postures_in(text), wanted, atol=1e-11, rtol=0)
    best = postures_in(solved(CLEAN.encode(), best=True, seed=ELBOW_UP)[0])
    assert np.allclose(best, [robot("ur5e").solve(pose, ELBOW_UP).q[0] for pose in poses])


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Poses, für Zelle 2,,,,\n\n" + CLEAN.upper().replace("\n", "\n,,,,,\n")).encode("cp1252"),
        b"x,y,z,roll,pitch,yaw\n[cm],cm,m,rad,,\n40,10,0.3,3,0,0.5\n-20,50,0.25,1,0.5,0",
        CLEAN.replace("\n", "\r").replace(",", ", ").encode(),
        b'Yaw,Note,Z (mm),y_m,X [cm],roll,pitch\n"0,5","a,\nb",300,.1,40,3,0\n0,5",250,.5,-20,1,.5',
    ],
)
def test_a_batch_reads_what_spreadsheets_save(data):
    assert np.allclose(postures_in(solved(data)[0]), postures_in(solved(CLEAN.encode())[0]))


def test_bad_rows_are_reported_with_their_lines_and_the_rest_is_solved(run, tmp_path):
    rows = [
        "1,2",
        "0,0,x,0,0,0",
        "0,0,inf,0,0,0",
        "0,4,0,1,0,3,0,0,0",
        '"0,0,0,0,0,0',
        "9,0,0,0,0,0",
    ]
    (tmp_path / "in.csv").write_text(CLEAN + "\n".join(rows) + "\n0.4,0,0.3,3,0,0")
    code, _, err = run("batch ur5e in.csv -o out.csv")
    assert code == 2
    assert all(f"line {line}:" in err for line in range(4, 9))
    statuses = dict(line.split(",")[:2] for line in (tmp_path / "out.csv").read_text().split())
    assert [statuses[line] for line in ("3", "8", "9", "10")] == [
        "ok",
        "bad_input",
        "unreachable",
        "ok",
    ]
    assert "would be lost" in run("batch ur5e in.csv -o in.csv")[2]


def test_names_stay_text():
    text, _ = solved(b'name,x,y,z,qx,qy,qz,qw\n"=SUM(1,2)",9,0,0,0,0,0,1\n')
    assert text.splitlines()[1].startswith('2,"\'=SUM(1,2)",unreachable')


def test_names_in_a_code_page_keep_their_bytes():
    name = "Захват".encode("cp1251")
    text, _ = solved(b"name,x,y,z,roll (\xb0),pitch,yaw\n" + name + b",9,0,0,0,0,0")
    assert name in text.encode(errors="surrogateescape")


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 70),
            st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b";", b"e999"]),
        )
    )
)
def test_only_our_own_errors_come_out_of_mangled_tables(edits):
    data = CLEAN.encode()
    for at, new in edits:
        data = data[:at] + new + data[at + 1 :]
    try:
        text, counts = solved(data)
    except kn.KinematicsError:
        return
    assert len({line.partition(",")[0] for line in text.splitlines()[1:]}) >= counts.total()


def test_an_interrupted_batch_leaves_nothing(tmp_path):
    command = [*COMMAND, "batch", "ur5e", "-", "-o", tmp_path / "out.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(many_poses(30_000).encode())
        while not any(path.stat().st_size for path in tmp_path.iterdir()):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
        assert b"Traceback" not in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_a_table_takes_what_a_pipe_has_without_waiting_for_more():
    """A read that waits to fill its buffer may miss an interrupt."""
    out, into = os.pipe()
    with open(out, "rb") as source, ThreadPoolExecutor(1) as pool, open(into, "wb", 0) as writer:
        writer.write(many_poses(20).encode("utf-16"))
        table = pool.submit(PoseTable, source, robot("ur5e").internal, Notation(False, None, None))
        assert len(pool.submit(next, table.result(20).pieces(20)).result(20).poses) == 20


def test_any_executor_gives_the_same_table():
    data = many_poses(10_000).encode()
    with ProcessPoolExecutor(2) as pool:
        assert solved(data, executor=pool) == solved(data)


def test_a_dask_cluster_gives_the_same_results_also_when_a_worker_is_killed(run, tmp_path):
    from distributed import Client, LocalCluster

    data = many_poses(60_000).encode()
    (tmp_path / "in.csv").write_bytes(data)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one():
            while victims:
                os.kill(victims.pop(), signal.SIGKILL)

        assert solved(data, executor=client.get_executor(), on_progress=kill_one) == solved(data)
        for name, where in ("here", ""), ("there", f"--scheduler {cluster.scheduler_address}"):
            run(f"batch ur5e in.csv -o {name}_batch.csv {where}")
            run(f"reach ur5e --points 9 -o {name}_reach {where}")
    for work in "batch", "reach":
        assert len({path.read_bytes() for path in tmp_path.glob(f"*ere_{work}.csv")}) == 1
    assert not victims
    assert len(list(tmp_path.glob("*ere_*.csv"))) == 4


def test_approximate_on_the_command_line_and_in_a_batch(tmp_path, capsys):
    assert main("ik ur5e --xyz 2 0 0.5 --rpy 0 0 0 --approximate --json".split()) == 0
    answer = json.loads(capsys.readouterr().out)
    reached = robot("ur5e").fk(answer["solutions"][0]["q"])[:3, 3]
    assert answer["status"] == "approximate"
    assert answer["position_error"] == pytest.approx(np.linalg.norm(reached - (2, 0, 0.5)))
    (tmp_path / "poses.csv").write_text("x,y,z,roll,pitch,yaw\n2,0,0.5,0,0,0\n0.4,0,0.5,0,0,0\n")
    assert main(["batch", "ur5e", str(tmp_path / "poses.csv"), "--approximate"]) == 0
    far, near = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (far["status"], near["status"]) == ("approximate", "ok")
    assert float(far["position_error"]) == pytest.approx(answer["position_error"])
