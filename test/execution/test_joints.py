import sys
import threading
import time

from kinematics_node.execution.tracking.clock import Clocks
from kinematics_node.execution.tracking.joints import JointStates

from .rig import UR


def test_a_state_is_never_part_one_message_and_part_the_next():
    states, interval = (
        JointStates(UR.internal, Clocks(time.monotonic, time.time)),
        sys.getswitchinterval(),
    )
    messages = [(UR.joint_names, [x] * 6, [], 0.0) for x in (0.0, 1.0)]
    states.update(*messages[0])
    writer = threading.Thread(target=lambda: [states.update(*m) for m in messages * 5000])
    sys.setswitchinterval(1e-5)
    writer.start()
    seen = set()
    while writer.is_alive():
        seen |= {tuple(states.state(60).position), tuple(states.posture({}, 60))}
    sys.setswitchinterval(interval)
    assert seen == {(0.0,) * 6, (1.0,) * 6}
