"""Resolves topic names as ROS does, from a node's name and its remap rules."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..core.errors import UserError
from .table import INPUT_TOPIC, NODE_NAME

# As in `talker:rostopic://chatter:=/news`, where the node and the scheme may be left out.
_RULE = re.compile(r'(?:(?P<node>\w+):(?!=|//))?(?P<scheme>ros\w+://)?(?P<old>.+?):=(?P<new>.+)')


class RemapRule(NamedTuple):
    """A rule `old:=new` for a topic, or for `__node` or `__ns`."""

    node: str  # the rule applies to this node only; empty for any
    old: str
    new: str

    def applies_to(self, node_name: str) -> bool:
        return self.node in ('', node_name)


def parse_rules(texts: Sequence[str]) -> list[RemapRule]:
    """Read the values of `-r`, or raise UserError. Rules for services are left out."""
    rules = []
    for text in texts:
        match = _RULE.fullmatch(text)
        if match is None:
            raise UserError(
                f'a remapping looks like vision/{INPUT_TOPIC}:=/your/topic; got {text!r}'
            )
        if match['scheme'] != 'rosservice://':
            old = '__node' if match['old'] == '__name' else match['old']  # ROS takes both
            rules.append(RemapRule(node=match['node'] or '', old=old, new=match['new']))
    return rules


def first_rule(rules: Sequence[RemapRule], node_name: str, old: str) -> str:
    """Return what the first rule for `old` puts in its place, or '' if there is no such rule."""
    for rule in rules:
        if rule.applies_to(node_name) and rule.old == old:
            return rule.new
    return ''


class NameResolver:
    """Gives the full names of the topics of one node, such as /robot/rot_axis_angle."""

    def __init__(self, node: str = f'/{NODE_NAME}', rules: Sequence[RemapRule] = ()) -> None:
        self._namespace, _, self._name = node.rpartition('/')
        self.remaps: dict[str, str] = {}  # from full name to full name
        for rule in reversed(rules):  # so that the first rule for a topic wins
            is_for_topic = not rule.old.startswith('__')
            if is_for_topic and rule.applies_to(self._name):
                self.remaps[self.expand(rule.old)] = self.expand(rule.new)

    def expand(self, topic: str) -> str:
        """Return the full name of a relative or private topic, before remapping."""
        if topic.startswith('~'):
            topic = self._name + topic[1:]
        return topic if topic.startswith('/') else f'{self._namespace}/{topic}'

    def resolve(self, topic: str) -> str:
        """Return the full name of a topic after remapping."""
        expanded = self.expand(topic)
        return self.remaps.get(expanded, expanded)
