"""`make bench`: every figure of docs/performance.md, in one run. It wants an idle machine."""

import argparse

from . import cells, collisions, gazebo, programs, sensing, servo, solvers, tool_paths, two_arms

PARTS = {
    part.__name__: part
    for part in (
        *(solvers.general, solvers.closed_form, solvers.batches, solvers.seven_joints),
        *(solvers.selection, solvers.beside_ssik, solvers.python_share),
        *(solvers.solve_batches, solvers.jumps_in_streams),
        *(solvers.freedoms, solvers.slowest, solvers.new_arm, solvers.platforms),
        *(programs.paths, programs.node, programs.streams, programs.starts, programs.tables),
        *(collisions.checks, collisions.problems_solved, collisions.free_paths),
        *(collisions.level_moves, collisions.changing_scenes),
        *(servo.servo_steps, servo.servo_tracking, servo.servo_node),
        tool_paths.known_ways,
        *(
            sensing.clouds,
            sensing.stops,
            sensing.among_points,
            two_arms.moves_together,
            two_arms.random_times,
        ),
        *(cells.capped_moves, cells.mounts),
        gazebo.tracking,
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)}")
    names = parser.parse_args().parts or PARTS
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    for name in names:
        print(f"\n# {PARTS[name].__doc__}", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
