"""Keeps a run on this machine, and away from the user's robot."""

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.errors import UserError

# Each of these can widen discovery beyond the machine.
_WIDENING = (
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


def local_environment() -> dict[str, str]:
    """Return this process's environment, with discovery kept on this machine."""
    environment = {name: value for name, value in os.environ.items() if name not in _WIDENING}
    return {**environment, **isolating_variables()}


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
    unset = [f'-u {name}' for name in _WIDENING if name in os.environ and name not in variables]
    assignments = (f'{name}={value}' for name, value in variables.items())
    return ' '.join((*['env'] * bool(unset), *unset, *assignments, command))


@contextmanager
def free_domain() -> Iterator[int]:
    """Reserve a domain that is not the user's, and that nothing on this machine seems to use."""
    for domain in random.SystemRandom().sample(DOMAINS[1:], len(DOMAINS) - 1):
        if str(domain) == os.environ.get('ROS_DOMAIN_ID'):
            continue
        with socket.socket(type=socket.SOCK_DGRAM) as lock:
            # DDS gives a domain 250 ports. Multicast takes the offsets 0 and 1, and the first
            # participant may take 10. Offset 9 is unused.
            ports = 7400 + 250 * domain
            try:
                lock.bind(('127.0.0.1', ports + 9))
                for offset in (0, 1, 10):
                    with socket.socket(type=socket.SOCK_DGRAM) as probe:
                        probe.bind(('', ports + offset))
            except OSError:
                continue
            yield domain
            return
    raise UserError('every ROS domain on this machine is in use; stop some nodes')


@contextmanager
def isolated(domain: int | None = None) -> Iterator[int]:
    """Put this process and its children on `domain` or a free one, with local discovery.

    Enter it before rclpy is imported, since that fixes the middleware.
    """
    before = dict(os.environ)
    with free_domain() as free:
        domain = free if domain is None else domain
        _set_environment({**local_environment(), 'ROS_DOMAIN_ID': str(domain)})
        try:
            yield domain
        finally:
            _set_environment(before)


def _set_environment(environment: dict[str, str]) -> None:
    for name in os.environ.keys() - environment.keys():
        del os.environ[name]
    os.environ.update(environment)
