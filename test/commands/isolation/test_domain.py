import os
import socket
import subprocess

import pytest

from rot_axis_angle.commands.isolation.domain import free_domain, isolated, watch_command


def test_run_is_local_and_the_environment_comes_back(monkeypatch):
    users = {
        'ROS_DOMAIN_ID': '7',
        'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET',
        'ROS_STATIC_PEERS': 'a',
    }
    for name, value in users.items():
        monkeypatch.setenv(name, value)
    with isolated() as domain:
        assert [os.environ.get(name) for name in users] == [str(domain), 'LOCALHOST', None]
    assert domain != 7
    assert users.items() <= os.environ.items()


def test_reserved_domain_is_not_handed_out_again():
    with free_domain() as reserved:
        for _ in range(500):
            with free_domain() as other:
                assert other != reserved


def test_humble_and_zenoh_get_their_own_variables(monkeypatch):
    monkeypatch.setenv('ROS_DISTRO', 'humble')
    monkeypatch.setenv('RMW_IMPLEMENTATION', 'rmw_zenoh_cpp')
    assert watch_command('ros2').endswith(
        ' ROS_LOCALHOST_ONLY=1 RMW_IMPLEMENTATION=rmw_fastrtps_cpp ros2'
    )
    with isolated():
        assert (os.environ['ROS_LOCALHOST_ONLY'], os.environ['RMW_IMPLEMENTATION']) == (
            '1',
            'rmw_fastrtps_cpp',
        )


@pytest.mark.parametrize('offset', [0, 1, 10])
def test_domain_with_a_port_in_use_is_passed_over(offset):
    with socket.socket(type=socket.SOCK_DGRAM) as participant:
        with free_domain() as busy:
            participant.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # as DDS does
            participant.bind(('127.0.0.1', 7400 + 250 * busy + offset))
        for _ in range(1000):
            with free_domain() as other:
                assert other != busy


def test_watching_command_gets_the_environment_of_the_run(monkeypatch):
    monkeypatch.setenv('CYCLONEDDS_URI', '<NetworkInterface name="lo"/>')
    printed = subprocess.run(
        watch_command('env'), shell=True, capture_output=True, text=True
    ).stdout
    assert 'CYCLONEDDS_URI=' not in printed
    assert 'ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST' in printed
