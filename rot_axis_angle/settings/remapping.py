"""Resolves topic names as ROS does, from a node's name and its remap rules."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..core.errors import UserError
from .table import INPUT_TOPIC, NODE_NAME

_RULE = re.compile(r'(?:(?P<node>\w+):(?!=|//))?(?P<scheme>ros\w+://)?(?P<old>.+?):=(?P<new>.+)')


class RemapRule(NamedTuple):
    node: str  # the rule applies to this node only; empty for any
    old: str
    new: str


def parse_rules(texts: Sequence[str]) -> list[RemapRule]:
    rules = []
    for text in texts:
        match = _RULE.fullmatch(text)
        if match is None:
            raise UserError(
                f'a remapping looks like vision/{INPUT_TOPIC}:=/your/topic; got {text!r}'
            )
        if match['scheme'] != 'rosservice://':
            old = '__node' if match['old'] == '__name' else match['old']
            rules.append(RemapRule(match['node'] or '', old, match['new']))
    return rules


def first_rule(rules: Sequence[RemapRule], node_name: str, old: str) -> str | None:
    return next(
        (rule.new for rule in rules if rule.node in ('', node_name) and rule.old == old), None
    )


class NameResolver:
    def __init__(self, node: str = f'/{NODE_NAME}', rules: Sequence[RemapRule] = ()) -> None:
        """`node` is a full name."""
        self._namespace, _, self._name = node.rpartition('/')
        # The first rule that matches wins.
        self.remaps = {
            self.expand(rule.old): self.expand(rule.new)
            for rule in reversed(rules)
            if rule.node in ('', self._name) and not rule.old.startswith('__')
        }

    def expand(self, topic: str) -> str:
        if topic.startswith('~'):
            topic = self._name + topic[1:]
        return topic if topic.startswith('/') else f'{self._namespace}/{topic}'

    def resolve(self, topic: str) -> str:
        expanded = self.expand(topic)
        return self.remaps.get(expanded, expanded)
