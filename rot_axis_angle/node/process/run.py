"""Runs one node as a process, from its arguments to a clean exit."""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import rclpy
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ...core.errors import UserError, one_line
from .executors import spin
from .mixed_lists import with_uniform_lists


def run_node(make_node: Callable[[], Node], keep_going: Callable[[], bool]) -> None:
    """Start ROS, create the node, spin it while `keep_going` says so, and shut both down."""
    _init_ros()
    try:
        node = make_node()
        try:
            spin(node, keep_going)
        finally:
            # Otherwise the node stays matched for a while, and can stall a reliable publisher.
            node.destroy_node()
    except ParameterException as error:  # of rclpy's own parameters, such as use_sim_time
        raise UserError(str(error.args[0])) from None
    finally:
        # rclpy.try_shutdown() would make signals fatal for a moment, as it resets their handlers.
        rclpy.get_default_context().try_shutdown()


def _init_ros() -> None:
    with TemporaryDirectory() as scratch:
        arguments = with_uniform_lists(sys.argv, Path(scratch))
        try:
            # rclpy's own signal handlers would shut the context down during a callback.
            rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise UserError(f'ROS 2 could not start: {one_line(error)}') from None
