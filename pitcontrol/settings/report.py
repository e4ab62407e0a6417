"""The keys of [report]: the tonnes, ore and grades that a result states. No plan depends on them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from pitcontrol.core.errors import InputError
from pitcontrol.settings.keys import AnyQuantity, KeyFault, KeyTable
from pitcontrol.settings.quantity import Quantity


def _formula_or_plants(given: Any) -> Quantity | tuple[str, ...]:
    if not isinstance(given, list | tuple):
        return Quantity.of(given)
    if not given or not all(isinstance(name, str) for name in given):
        raise InputError('must be a formula, or a list of one or more destinations, as in ["plant"]')
    return tuple(given)


def _by_name(given: Any) -> Any:
    if not isinstance(given, Mapping):
        raise InputError('must be a table of names and formulas, as in { cu = "cu" }')
    return given


class ReportSettings(KeyTable):
    tonnes: AnyQuantity | None = None
    ore: Annotated[Quantity | tuple[str, ...], PlainValidator(_formula_or_plants)] | None = None
    grades: Annotated[dict[str, AnyQuantity], BeforeValidator(_by_name)] = Field(default_factory=dict)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """By their dotted keys."""
        found = {"report.tonnes": self.tonnes, "report.ore": self.ore}
        found |= {f"report.grades.{name}": grade for name, grade in self.grades.items()}
        return {key: each for key, each in found.items() if isinstance(each, Quantity)}

    @model_validator(mode="after")
    def _rock_is_weighed(self) -> Self:
        if self.tonnes is None:
            cure = 'add it, as in "2.7 * volume" for blocks, or 2.7 for a deposit of formulas'
            raise KeyFault("tonnes", f"is missing, and ore and grades go by it; {cure}")
        return self
