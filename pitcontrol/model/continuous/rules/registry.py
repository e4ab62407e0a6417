"""Every rule of a continuous plan."""

from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.floor import FloorRule
from pitcontrol.model.continuous.rules.keep_out import KeepOutRule
from pitcontrol.model.continuous.rules.limits import LimitsRule
from pitcontrol.model.continuous.rules.nesting import NestingRule
from pitcontrol.model.continuous.rules.pushbacks import PushbacksRule
from pitcontrol.model.continuous.rules.rule import Rule
from pitcontrol.model.continuous.rules.sinking import SinkingRule
from pitcontrol.model.continuous.rules.slope import SlopeRule

# A start is repaired from the last rule to the first, so the first ones hold whatever the others did.
RULES: list[type[Rule]] = [SinkingRule, SlopeRule, NestingRule, FloorRule, KeepOutRule, LimitsRule, PushbacksRule]


def rules_of(problem: Problem) -> list[Rule]:
    rules = (kind(problem) for kind in RULES)
    return [rule for rule in rules if rule.applies]
