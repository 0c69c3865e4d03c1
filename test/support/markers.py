"""Flat markers in front of a camera, and the two poses that fit each one's image."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from .bags import public_bag
from .optional import require
from .rotations import X, Z, about

FACING = about(X, np.pi)  # a marker whose normal, z, points at the camera
MARKER_TOPIC = '/aruco_marker_publisher/markers'


def flipped(matrices, positions):
    """Return the other poses: the marker's plane, mirrored in depth along the line of sight."""
    sights = positions / np.linalg.norm(positions, axis=-1, keepdims=True)
    mirrors = np.eye(3) - 2 * sights[..., :, None] * sights[..., None, :]
    return mirrors @ matrices * [1, 1, -1]


def pose_matrices(matrices, positions):
    poses = np.tile(np.eye(4), (len(matrices), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = matrices, positions
    return poses


def flipping_valve(count=300, seed=0, share=0.2, rate=30):
    """Return the detected and the true 4x4 poses of a marker that turns in its plane, and times."""
    rng, times = np.random.default_rng(seed), np.arange(count) / rate
    lean = about([*rng.normal(size=2), 0], rng.uniform(0.35, 0.7))
    truth = lean @ FACING @ about(Z, 2 * np.sin(0.5 * times))
    positions = 1.5 * Z + 0.1 * np.sin(np.outer(times, [0.4, 0.3, 0.2]))
    detected = Rotation.from_rotvec(rng.normal(0, 0.005, (count, 3))).as_matrix() @ truth
    is_flipped = (rng.random(count) < share) & (np.arange(count) > 10)
    detected[is_flipped] = flipped(detected, positions)[is_flipped]
    return pose_matrices(detected, positions), pose_matrices(truth, positions), times


def pose_errors(quaternions, truth):
    return (
        Rotation.from_quat(quaternions) * Rotation.from_matrix(truth[:, :3, :3]).inv()
    ).magnitude()


@cache
def public_markers():
    """Return each real marker's rows by its id: stamp, robot's heading, position and quaternion."""
    markers, odometry = {}, []
    path = public_bag('markers_and_odometry.bag')
    with require('rosbags.highlevel').AnyReader([path]) as reader:
        for connection, time_ns, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            if connection.topic == '/pioneer/pose':
                turn = message.pose.pose.orientation
                odometry.append((time_ns / 1e9, 2 * np.arctan2(turn.z, turn.w)))
            for marker in getattr(message, 'markers', ()):
                stamp, p, q = (
                    marker.header.stamp,
                    marker.pose.pose.position,
                    marker.pose.pose.orientation,
                )
                row = (
                    stamp.sec + stamp.nanosec / 1e9,
                    time_ns / 1e9,
                    p.x,
                    p.y,
                    p.z,
                    q.x,
                    q.y,
                    q.z,
                    q.w,
                )
                markers.setdefault(marker.id, []).append(row)
    times, headings = np.transpose(odometry)
    tables = {marker: np.array(rows) for marker, rows in markers.items()}
    for rows in tables.values():  # the two clocks differ, so the times of recording are matched
        rows[:, 1] = np.interp(rows[:, 1], times, np.unwrap(headings))
    return tables


def wrong_headings(rows, quaternions):
    """Count the poses that are missing, or whose normal is over 0.2 rad from the odometry's.

    The marker's own heading is the mean of the detector's poses that agree with most others.
    """

    def headings(xyzw):
        x, _, z = Rotation.from_quat(np.nan_to_num(xyzw, nan=0.5)).apply([0, 1, 0]).T
        return np.exp(1j * (np.arctan2(x, z) - rows[:, 1]))

    detected = headings(rows[:, 5:])
    center = detected[(np.abs(np.angle(detected[:, None] / detected)) < 0.1).sum(axis=1).argmax()]
    for _ in range(5):
        center = detected[np.abs(np.angle(detected / center)) < 0.2].mean()
    is_off = np.abs(np.angle(headings(quaternions) / center)) > 0.2
    return int((is_off | np.isnan(quaternions[:, 0])).sum())
