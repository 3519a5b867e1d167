"""Prints what Gazebo itself reports of one model, as lines of JSON: a link's pose, and contacts.

It is a program of its own, because Gazebo's bindings must load before rclpy and Numba.
"""

import json
import sys

from kinematics_node.simulation.gazebo.installation import find_gazebo


def main(world, model, link):
    gazebo = find_gazebo()
    node, options = gazebo.transport.Node(), gazebo.transport.SubscribeOptions()

    def on_poses(message):
        poses = list(message.pose)
        ids = sorted(pose.id for pose in poses if pose.name == model)  # Its links come next.
        own = [pose for pose in poses if pose.name == link and ids and pose.id > ids[0]]
        if own:
            stamp, place = message.header.stamp, min(own, key=lambda pose: pose.id).position
            line = {"time": stamp.sec + 1e-9 * stamp.nsec, "xyz": [place.x, place.y, place.z]}
            sys.stdout.write(json.dumps(line) + "\n")
            sys.stdout.flush()

    def on_contacts(message):
        for contact in message.contact[:1]:
            pair = [contact.collision1.name, contact.collision2.name]
            sys.stdout.write(json.dumps({"contact": pair}) + "\n")

    options.msgs_per_sec = 100
    node.subscribe(gazebo.message("pose_v", "Pose_V"), f"/world/{world}/pose/info", on_poses)
    kind = gazebo.message("contacts", "Contacts")
    node.subscribe(kind, f"/model/{model}/contacts", on_contacts, options)
    sys.stdin.read()


if __name__ == "__main__":
    main(*sys.argv[1:4])
