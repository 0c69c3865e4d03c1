"""A simulated valve of several turns, whose sensors publish over DDS while a rig waits."""

import json

import numpy as np

from .messages import joint_state, pose_stamped
from .optional import geometry_msgs, sensor_msgs
from .rotations import Z, about

PERIOD = 0.01  # seconds


class Valve:
    """Turns at `speed`, and publishes its pose and the value of an encoder with no range."""

    def __init__(self, rig, seed=0):
        self.angle, self.speed, self.time = 0.0, 0.0, 100_000.0
        self.encoder_zero = 0.0
        self.truth = {}  # by stamp, in periods
        self._rng = np.random.default_rng(seed)
        self.connect(rig)

    def connect(self, rig):
        node = rig.probe.node
        self._pose = node.create_publisher(geometry_msgs.PoseStamped, '/valve/pose', 100)
        self._encoder = node.create_publisher(sensor_msgs.JointState, '/valve/encoder', 100)
        node.create_timer(PERIOD, lambda: self.step())

    def step(self):
        self.time += PERIOD
        self.angle += self.speed * PERIOD
        self.truth[round(self.time / PERIOD)] = self.angle
        measured = self.angle + self._rng.normal(0, 0.002)
        self._pose.publish(pose_stamped(about(Z, measured), self.time))
        self._encoder.publish(joint_state(measured - self.encoder_zero, self.time))

    def true_angle_of(self, message):
        """Return the true angle at a message's stamp, or None if that is no longer in `truth`."""
        stamp = message.header.stamp
        return self.truth.get(round((stamp.sec + stamp.nanosec / 1e9) / PERIOD))


class Controller:
    """Drives a valve to `target` by the angles on a topic, and stops it when none comes."""

    def __init__(self, rig, valve, topic):
        self.target, self.count = 0.0, 0
        self._valve, self._heard_at = valve, 0.0
        rig.probe.node.create_subscription(sensor_msgs.JointState, topic, self._control, 1)
        rig.repeat(self._watch)

    def _control(self, message):
        self.count += 1
        self._heard_at = self._valve.time
        self._valve.speed = float(np.clip(5 * (self.target - message.position[0]), -15, 15))

    def _watch(self):
        if self._valve.time - self._heard_at > 0.1:
            self._valve.speed = 0.0


def entries(path):
    return json.loads(path.read_text())['streams'] if path.exists() else {}


def is_saved_at_rest(path, valve):
    def fits(entry):
        return entry.get('at_rest') and abs(entry['angle'] - valve.angle) < 0.1

    saved = entries(path).values()
    return saved and all(fits(entry) and entry['trust'] == 'homed' for entry in saved)
