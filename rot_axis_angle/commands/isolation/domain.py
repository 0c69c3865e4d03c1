"""Keeps a run away from the user's robot: with local discovery, and on an unused ROS domain."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import UserError

# Each of these can widen discovery beyond the machine.
_WIDENING_VARIABLES = (
    'CYCLONEDDS_URI',
    'FASTDDS_DEFAULT_PROFILES_FILE',
    'FASTRTPS_DEFAULT_PROFILES_FILE',
    'ROS_DISCOVERY_SERVER',
    'ROS_LOCALHOST_ONLY',
    'ROS_STATIC_PEERS',
    'ROS_SUPER_CLIENT',
)
# Higher domains use ports that Linux hands out at random.
DOMAINS = range(102)

# DDS gives each domain a block of UDP ports. The offsets are within that block.
_FIRST_PORT = 7400
_PORTS_PER_DOMAIN = 250
_DDS_OFFSETS = (0, 1, 10)  # multicast takes 0 and 1, and the first participant may take 10
_LOCK_OFFSET = 9  # DDS leaves it unused, so our runs hold it to reserve the domain


def local_environment() -> dict[str, str]:
    """Return this process's environment, with discovery kept on this machine."""
    kept = {name: value for name, value in os.environ.items() if name not in _WIDENING_VARIABLES}
    return {**kept, **isolating_variables()}


def isolating_variables() -> dict[str, str]:
    """Return the variables that keep discovery local. A tool that watches needs the same ones."""
    variables = {'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}
    if os.environ.get('ROS_DISTRO') == 'humble':  # it has no discovery range
        variables['ROS_LOCALHOST_ONLY'] = '1'
    # rmw_zenoh reads neither variable, and reaches whatever its router does.
    if 'zenoh' in os.environ.get('RMW_IMPLEMENTATION', ''):
        variables['RMW_IMPLEMENTATION'] = 'rmw_fastrtps_cpp'
    return variables


def watch_command(command: str) -> str:
    """Return a ros2 command with the variables that let it see an isolated run."""
    variables = isolating_variables()
    to_unset = [
        name for name in _WIDENING_VARIABLES if name in os.environ and name not in variables
    ]
    words = []
    if to_unset:
        words.append('env')
        words += [f'-u {name}' for name in to_unset]
    words += [f'{name}={value}' for name, value in variables.items()]
    return ' '.join([*words, command])


@contextmanager
def free_domain() -> Iterator[int]:
    """Reserve a domain that is not the user's, and that nothing on this machine seems to use."""
    candidates = list(DOMAINS[1:])  # 0 is ROS's default
    random.SystemRandom().shuffle(candidates)
    for domain in candidates:
        if str(domain) == os.environ.get('ROS_DOMAIN_ID'):
            continue
        with socket.socket(type=socket.SOCK_DGRAM) as lock:
            if _reserve(domain, lock):
                yield domain
                return
    raise UserError('every ROS domain on this machine is in use; stop some nodes')


def _reserve(domain: int, lock: socket.socket) -> bool:
    """Bind `lock` to the domain. Return False if another run or a DDS participant is there."""
    first_port = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
    try:
        lock.bind(('127.0.0.1', first_port + _LOCK_OFFSET))
        for offset in _DDS_OFFSETS:
            with socket.socket(type=socket.SOCK_DGRAM) as trial:
                trial.bind(('', first_port + offset))
    except OSError:
        return False
    return True


@contextmanager
def isolated(domain: int | None = None) -> Iterator[int]:
    """Put this process and its children on `domain` or a free one, with local discovery.

    Enter it before rclpy is imported, since that fixes the middleware.
    """
    before = dict(os.environ)
    with free_domain() as free:
        if domain is None:
            domain = free
        _set_environment({**local_environment(), 'ROS_DOMAIN_ID': str(domain)})
        try:
            yield domain
        finally:
            _set_environment(before)


def _set_environment(environment: dict[str, str]) -> None:
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
