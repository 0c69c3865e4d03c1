"""The node in its own process, and real publishers and subscribers around it."""

import signal
from contextlib import contextmanager

import numpy as np
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from rot_axis_angle.commands.isolation.node_process import NODE_COMMAND, node_process
from rot_axis_angle.commands.isolation.probe import open_probe
from rot_axis_angle.node.message_types import message_class
from rot_axis_angle.pipeline.outputs import OUTPUTS

from .messages import DEADLINE, array, type_name

OUTPUT_TYPES = {output.topic: message_class(output.type_name) for output in OUTPUTS}
CALL_ATTEMPTS = 6


class Link:
    """A publisher on one stream's input, and the messages heard on its outputs."""

    def __init__(self, rig, stream, publisher, heard):
        self.rig, self.stream, self.publisher, self.heard = rig, stream, publisher, heard

    def send(self, *inputs):
        for each in inputs:
            self.publisher.publish(array(each) if isinstance(each, np.ndarray) else each)

    def convert(self, *inputs):
        """Send good input, wait for as many outputs, and return them as rows."""
        turns = self.heard['axis_angle']
        before = len(turns)
        for sent, each in enumerate(inputs):
            self.rig.wait(lambda sent=sent: len(turns) > before + sent - 20)
            self.send(each)
        self.rig.wait(lambda: len(turns) >= before + len(inputs))
        return np.array([message.data for message in turns[before:]])

    def angles(self, *inputs):
        return self.convert(*inputs)[:, 3]


class Rig:
    def __init__(self, stack):
        self.stack = stack
        self.probe = stack.enter_context(open_probe())
        self.node = None
        self._homing = None

    def start(self, parameters=None, *ros_arguments, command=NODE_COMMAND):
        self.node = self.stack.enter_context(node_process(parameters or {}, ros_arguments, command))
        return self.node

    @contextmanager
    def paused(self):
        self.node.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.node.process.send_signal(signal.SIGCONT)

    def another_probe(self, namespace):
        return self.stack.enter_context(open_probe(namespace))

    def repeat(self, function, *arguments):
        """Call `function(*arguments)` at 20 Hz while the rig waits, and return the timer."""
        # On Kilted, a callback with any parameter is given a TimerInfo, even if it has a default.
        return self.probe.node.create_timer(0.05, lambda: function(*arguments))

    def wait(self, condition):
        assert self.probe.wait_until(condition, DEADLINE), self.node and self.node.log

    def wait_for_log(self, text):
        self.wait(lambda: text in self.node.log)

    def status(self, stream, **values):
        """Wait for a diagnostic status with these values, and return it."""
        self.wait(lambda: values.items() <= self.probe.status(stream).items() != {}.items())
        return self.probe.status(stream)

    def link(self, stream, kind=Float64MultiArray, outputs=(), topic=None, qos=1000, prefix=''):
        heard = {
            name: self.probe.listen(OUTPUT_TYPES[name], f'{prefix}/{stream}/{name}')
            for name in ('axis_angle', *outputs)
        }
        topic = topic or f'{prefix}/{stream}/rotation_matrix'
        return Link(self, stream, self.probe.node.create_publisher(kind, topic, qos), heard)

    def connect(self, *links):
        self.wait(lambda: all(self.probe.matched(each.stream, set(each.heard)) for each in links))
        self.wait(lambda: all(link.publisher.get_subscription_count() for link in links))

    def connected(self, stream, *arguments, **options):
        link = self.link(stream, *arguments, **options)
        self.connect(link)
        return link

    def start_streams(self, cases):
        """Start one stream for each name: (make message, settings, ...), and return their links."""
        parameters = {'streams': list(cases)}
        for name, (make, settings, *_) in cases.items():
            values = {'type': type_name(make()), 'reliability': 'reliable', **settings}
            parameters.update({f'{name}.{key}': value for key, value in values.items()})
        self.start(parameters)
        links = {name: self.link(name, type(case[0]())) for name, case in cases.items()}
        self.connect(*links.values())
        return links

    def call(self, service_type, name, node='/rot_axis_angle', **request):
        client = self.probe.node.create_client(service_type, f'{node}/{name}')
        self.wait(client.service_is_ready)
        # A server drops its reply if it has not discovered the client yet, and the client cannot
        # see that. Only the latest request counts, so that none is still under way on return.
        for _ in range(CALL_ATTEMPTS):
            future = client.call_async(service_type.Request(**request))
            if self.probe.wait_until(future.done, DEADLINE / CALL_ATTEMPTS):
                return future.result()
        raise AssertionError(f'no reply from {name}:\n{self.node and self.node.log}')

    def homing_publisher(self):
        if self._homing is None:
            self._homing = self.probe.node.create_publisher(JointState, '/rot_axis_angle/home', 10)
        self.wait(self._homing.get_subscription_count)
        return self._homing

    def home(self, **positions):
        """Home streams, or with None confirm them, and wait until the node has done so."""
        given = [float(each) for each in positions.values() if each is not None]
        message = JointState(name=list(positions), position=given)

        def count():
            return self.node.log.count(': homed') + self.node.log.count(': homing waits')

        # The node may not have discovered the publisher yet, and then misses a message.
        expected = count() + len(positions)
        for _ in range(CALL_ATTEMPTS):
            self.homing_publisher().publish(message)
            if self.probe.wait_until(lambda: count() >= expected, DEADLINE / CALL_ATTEMPTS):
                return
        raise AssertionError(f'the node was not homed:\n{self.node.log}')

    def set(self, values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = SetParametersAtomically, 'set_parameters_atomically'
        return self.call(*service, parameters=parameters).result
