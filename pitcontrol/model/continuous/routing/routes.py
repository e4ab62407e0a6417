"""What rock earns and uses at each destination, as sums of a deposit's fields.

The fields are the deposit's own (its value, each use, and its value in each further layer of periods), then each
destination's value in each layer, and then each stockpile's tonnes.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.fields import GAIN, Fields
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import Stockpile, stockpiles_of
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


@dataclass(frozen=True, eq=False)
class Routes:
    names: tuple[str, ...]  # of the destinations, piles last
    piles: tuple[Stockpile, ...]
    when_dug: Floats  # [quantity, layer, destination, field]
    when_reclaimed: Floats  # [quantity, layer, pile, field], before rehandling
    values: Ints  # [destination that is no pile, layer]: the field of its own value
    tonnes: Ints  # [pile]: its field
    layer_of_step: Ints
    is_routed: Mask  # [resource]: whether it counts at some destinations only

    @classmethod
    def of(cls, settings: Settings) -> Self:
        piles = stockpiles_of(settings)
        resources = len(settings.capacity)
        layers = np.arange(max(settings.layer_of_period) + 1)
        own_fields = resources + len(layers)
        values = own_fields + np.arange(len(settings.destination) * len(layers)).reshape(-1, len(layers))
        tonnes = own_fields + values.size + np.arange(len(piles))

        shape = (1 + resources, len(layers), len(settings.destination_names), own_fields + values.size + len(piles))
        anywhere = np.zeros(shape)
        anywhere[GAIN, layers, :, np.where(layers > 0, resources + layers, GAIN)] = 1
        there_alone = np.zeros(shape)
        for place, fields in enumerate(values):
            there_alone[GAIN, layers, place, fields] = 1
        for use, capacity in enumerate(settings.capacity.values(), 1):
            if capacity.destination is None:
                anywhere[use, ..., use] = 1
            else:
                there_alone[use, ..., use] = np.isin(settings.destination_names, capacity.destination)

        return cls(
            names=settings.destination_names,
            piles=piles,
            when_dug=anywhere + there_alone,
            when_reclaimed=there_alone[:, :, [pile.feeds for pile in piles]],
            values=values,
            tonnes=tonnes,
            layer_of_step=np.repeat(settings.layer_of_period, settings.schedule.substeps),
            is_routed=np.array([each.destination is not None for each in settings.capacity.values()], bool),
        )

    @classmethod
    def of_one(cls, fields: Fields) -> Self:
        """For a problem without destinations: all rock takes one route, and each step is a layer."""
        quantities, steps = fields.by_step.shape
        when_dug = np.eye(len(fields.quantity))[fields.by_step][:, :, None]
        none = np.empty(0, np.int64)
        is_routed = np.zeros(quantities - 1, bool)
        return cls(("",), (), when_dug, when_dug[:, :, :0], none[None], none, np.arange(steps), is_routed)

    @property
    def limited_piles(self) -> list[int]:
        return [nth for nth, pile in enumerate(self.piles) if np.isfinite(pile.capacity)]

    def with_holdings(self, horizon: Horizon) -> Horizon:
        """With one more resource for each pile that has a capacity: the tonnes that it holds."""
        piles = [self.piles[nth] for nth in self.limited_piles]
        capacity = np.outer([pile.capacity for pile in piles], np.ones(horizon.steps))
        return replace(
            horizon,
            resources=(*horizon.resources, *(f"stockpile.{pile.name}" for pile in piles)),
            limit=np.vstack([horizon.limit, capacity]),
            minimum=np.vstack([horizon.minimum, np.full(capacity.shape, -np.inf)]),
        )

    @property
    def depends_on_routing(self) -> Mask:
        """[resource], holdings included."""
        return np.append(self.is_routed, np.ones(len(self.limited_piles), bool))

    @property
    def use_fields(self) -> Ints:
        """[resource], holdings included."""
        return np.append(1 + np.arange(len(self.is_routed)), self.tonnes[self.limited_piles])

    @property
    def routed_fields(self) -> Ints:
        """Those of the uses that a routing shifts, and of the piles' tonnes."""
        return np.union1d(self.use_fields[self.depends_on_routing], self.tonnes)


def fields_of_destinations(settings: Settings) -> dict[str, Quantity]:
    """Those that follow the deposit's own, by the names that messages give them."""
    fields = {}
    for name, destination in settings.destination.items():
        for layer, value in enumerate(settings.by_layer(destination.value)):
            period = f" in period {settings.layer_of_period.index(layer) + 1}" if layer else ""
            fields[f"destination.{name}.value{period}"] = value
    return fields | {f"stockpile.{name}.tonnes": pile.tonnes for name, pile in settings.stockpile.items()}
