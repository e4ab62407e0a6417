"""The keys of [uncertainty]."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_SCENARIOS
from pitcontrol.settings.keys import Count, KeyFault, KeyTable, Number, PlaceQuantity, Positive, Seed, listed

CriterionName = Literal["expected", "worst", "multiprior", "chance", "cvar"]
_Weights = tuple[Annotated[Number, Field(ge=0)], ...]


class SimulateSettings(KeyTable):
    count: Annotated[Count, Field(le=MAX_SCENARIOS)]
    range: Annotated[tuple[Positive, ...], BeforeValidator(listed)]  # where the correlation has fallen to 5%
    cv: Annotated[Number, Field(ge=0, le=100)]
    seed: Seed = 0
    distribution: Literal["lognormal", "gaussian"] = "lognormal"

    @model_validator(mode="after")
    def _one_or_three_ranges(self) -> Self:
        if len(self.range) not in (1, 3):
            raise KeyFault("range", "must be one length, or [x, y, z]")
        return self


class PriceSettings(KeyTable):
    estimate: Positive = 1.0
    volatility: Annotated[Number, Field(ge=0, le=3)] | None = None
    count: Annotated[Count, Field(le=MAX_SCENARIOS)] | None = None
    seed: Seed = 0
    paths: Annotated[tuple[tuple[Positive, ...], ...], Field(min_length=1, max_length=MAX_SCENARIOS)] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.volatility is None) == (self.paths is None):
            raise InputError("give one of volatility and paths")
        return self


class UncertaintySettings(KeyTable):
    column: str | None = None
    scenarios: Annotated[tuple[str, ...], BeforeValidator(listed)] | None = None
    simulate: SimulateSettings | None = None
    interval: tuple[PlaceQuantity, PlaceQuantity] | None = None
    price: PriceSettings | None = None
    criterion: CriterionName | None = None
    holdout: Annotated[Number, Field(ge=0, lt=1)] = 0.3
    alpha: Annotated[Number, Field(gt=0, le=1)] = 0.1
    threshold: Number | None = None
    probability: Annotated[Number, Field(ge=0, lt=1)] = 0.1
    priors: Annotated[tuple[_Weights, ...], Field(min_length=1)] | None = None
    effort: Annotated[Number, Field(ge=0, le=1000)] = 1.0

    @property
    def chosen(self) -> CriterionName:
        return self.criterion or ("worst" if self.interval else "expected")

    @property
    def criteria(self) -> list[CriterionName]:
        """The chosen one, then each other that has its keys."""
        ready: dict[CriterionName, bool] = {"expected": True, "worst": True, "multiprior": bool(self.priors)}
        ready |= {"chance": self.threshold is not None, "cvar": True}
        return [self.chosen, *(name for name in ready if ready[name] and name != self.chosen and not self.interval)]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sources = sum(given is not None for given in (self.scenarios, self.simulate, self.interval))
        if sources > 1 or not (sources or self.price):
            raise InputError("give one of scenarios, simulate and interval, or price paths alone")
        if bool(sources) != (self.column is not None):
            raise KeyFault(
                "column", "is missing; name the estimate" if sources else "needs scenarios, simulate or interval"
            )
        if self.interval and (self.chosen != "worst" or self.price):
            raise KeyFault("interval", 'has no probabilities, so it takes only criterion = "worst", and no price paths')
        if self.chosen == "chance" and self.threshold is None:
            raise KeyFault("threshold", "is missing; the criterion chance keeps P[NPV ≤ threshold] ≤ probability")
        if self.chosen == "multiprior" and not self.priors:
            raise KeyFault("priors", "is missing; give lists of weights, each with one for every scenario")
        return self
