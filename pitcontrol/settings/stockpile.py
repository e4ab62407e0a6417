"""The keys of [stockpile.NAME]: one more destination, whose rock goes on to another in a later period."""

from typing import Annotated

from pydantic import Field

from pitcontrol.settings.keys import KeyTable, Number, PlaceQuantity


class StockpileSettings(KeyTable):
    feeds: str
    tonnes: PlaceQuantity
    rehandle: Annotated[Number, Field(ge=0)] = 0.0  # per tonne reclaimed
    allowed: PlaceQuantity | None = None
    capacity: Annotated[Number, Field(ge=0)] | None = None  # in tonnes, at each period's end
