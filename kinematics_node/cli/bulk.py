"""`kinematics batch`, `check` and `reach`: many poses at once."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from tqdm import tqdm

from ..analysis import completeness, reach_map, solve_table
from ..batch.executors import IN_FLIGHT
from ..batch.table import BAD_ROW
from ..errors import InputError
from ..kernels.threads import cores
from . import inputs
from .arguments import BAD_INPUT, NO_SOLUTION, SOLVED
from .output import as_json, drafted, opened, say, table

_CONNECTING = 10  # s
_MOST_JOBS = 256


@contextmanager
def pool_of(options: Namespace) -> Iterator[dict[str, Any]]:
    """The keywords `executor` and `ahead`."""
    if not options.scheduler:
        jobs = min(options.jobs or cores(), _MOST_JOBS)
        with ThreadPoolExecutor(jobs) as threads:
            yield {"executor": threads, "ahead": jobs + 2}
        return
    from distributed import Client

    try:
        client = Client(options.scheduler, timeout=_CONNECTING)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {options.scheduler}: {error}") from None
    with client:
        ahead = max(IN_FLIGHT, 2 * sum(client.nthreads().values()))
        yield {"executor": client.get_executor(pure=False), "ahead": ahead}


def batch(options: Namespace) -> int:
    robot, piped = inputs.robot(options), options.poses == "-"
    replaces = options.output and not piped and os.path.exists(options.output)
    if replaces and os.path.samefile(options.poses, options.output):
        raise InputError(f"{options.output} is the input, and would be lost")
    seed = inputs.joint_values(robot, options, options.seed, "--seed")
    choices = {"degrees": options.degrees, "seed": seed, "best": options.best}
    choices |= {"convention": options.convention, "length_unit": options.length_unit}
    with (
        nullcontext(sys.stdin.buffer) if piped else open(options.poses, "rb") as source,
        tqdm(
            total=os.fstat(source.fileno()).st_size or None, unit="B", unit_scale=True, disable=None
        ) as bar,
        opened(options.output) as target,
        pool_of(options) as pool,
    ):
        counts = solve_table(
            robot,
            source,
            target,
            on_fault=lambda line, cause: bar.write(f"line {line}: {cause}", sys.stderr),
            on_progress=lambda: bar.update(source.tell() - bar.n if source.seekable() else 0),
            **choices,
            **pool,
            **inputs.solve_keywords(robot, options),
        )
    summary = ", ".join(f"{count} {status}" for status, count in counts.items())
    print(f"{counts.total()} poses{': ' * bool(summary)}{summary}", file=sys.stderr)
    solved = counts["ok"] + counts["approximate"] == counts.total()
    return BAD_INPUT if counts[BAD_ROW] else SOLVED if solved else NO_SOLUTION


def check(options: Namespace) -> int:
    robot = inputs.robot(options)
    tallies = list(completeness.check(robot, options.count, min(options.count, 4096)))
    passed = all(tally.passed for tally in tallies) and any(t.poses for t in tallies)
    if options.json:
        as_json({"passed": passed, "checks": [vars(tally) for tally in tallies]})
    else:
        rows = [(t.name, t.poses, len(t.failures), f"{t.worst_residual:.0e}") for t in tallies]
        table(("check", "poses", "faults", "worst residual"), rows)
        for fault, q in [failure for tally in tallies for failure in tally.failures][:10]:
            say(f"{fault}: {q.tolist()}")
        say("Passed." if passed else "Failed.")
    return SOLVED if passed else NO_SOLUTION


def reach(options: Namespace) -> int:
    from .. import plot

    robot, stem = inputs.robot(options), options.output.removesuffix(".png").removesuffix(".csv")
    orientation = inputs.oriented(options, (0, 0, 0)) if options.rpy or options.quat else None
    bounds = options.bounds and np.reshape(options.bounds, (2, 3))
    with drafted(f"{stem}.csv") as data, drafted(f"{stem}.png") as picture:
        with pool_of(options) as pool, tqdm(unit=" points", disable=None) as bar:
            where: dict[str, Any] = {"orientation": orientation, "bounds": bounds}
            found = reach_map(robot, options.points, on_progress=bar.update, **where, **pool)
        columns = (
            *np.meshgrid(*found.axes, indexing="ij"),
            found.share,
            found.postures,
            found.margin,
        )
        header = "x,y,z,share,postures,margin"
        np.savetxt(data, np.reshape(columns, (6, -1)).T, "%.6g", ",", header=header, comments="")
        plot.reach(found, f"{robot.name}: workspace").savefig(picture, dpi=110)
    reachable, files = int(np.count_nonzero(found.share)), [f"{stem}.csv", f"{stem}.png"]
    if options.json:
        as_json({"points": found.share.size, "reachable": reachable, "files": files})
    else:
        say(f"{reachable} of {found.share.size} points are reachable. Wrote {' and '.join(files)}.")
    return SOLVED if reachable else NO_SOLUTION
