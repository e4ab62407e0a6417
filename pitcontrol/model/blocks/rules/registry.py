"""Every rule of a block plan."""

from pitcontrol.core.errors import InputError
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.barring import BarringRule
from pitcontrol.model.blocks.rules.exposed_ore import ExposedOreRule
from pitcontrol.model.blocks.rules.keep_out import KeepOutRule
from pitcontrol.model.blocks.rules.limits import LimitsRule
from pitcontrol.model.blocks.rules.nesting import NestingRule
from pitcontrol.model.blocks.rules.pushbacks import PushbacksRule
from pitcontrol.model.blocks.rules.rule import Rule
from pitcontrol.model.blocks.rules.sinking import SinkingRule
from pitcontrol.model.blocks.rules.slope import SlopeRule
from pitcontrol.model.blocks.rules.stockpiles import StockpilesRule
from pitcontrol.model.blocks.rules.width import WidthRule

# Violations and refusals are reported in this order.
RULES: list[type[Rule]] = [NestingRule, StockpilesRule, KeepOutRule, BarringRule, SlopeRule, LimitsRule]
RULES += [ExposedOreRule, PushbacksRule, WidthRule, SinkingRule]


def rules_of(problem: BlockProblem) -> list[Rule]:
    rules = (kind(problem) for kind in RULES)
    return [rule for rule in rules if rule.applies]


def refuse_unless_obeyed(problem: BlockProblem, method: str) -> None:
    for rule in rules_of(problem):
        if reason := rule.refusal(method):
            raise InputError(reason)


def rules_survive_pruning(problem: BlockProblem) -> bool:
    return all(rule.survives_pruning for rule in rules_of(problem))
