"""The defaults that a run rested on, and how its files were understood, in words for the page."""

from collections.abc import Mapping
from typing import Any

from pitcontrol.case.boundary import Contents
from pitcontrol.case.contents import CaseContents
from pitcontrol.formats.grid.grid_search import triple
from pitcontrol.settings.keys import KeyTable
from pitcontrol.settings.tables import Settings

# What leaving out each key means.
_OF_ANY_PLAN = {"slope.border": "closed: the pit stays within the model"}
_OF_SURFACES = {
    "slope.directions": "as many as hold the slope within 1 degree",
    "solver.start": "global",
    "solver.tolerance": "{solver.tolerance:g}",
}
_OF_BLOCKS = {"slope.benches": "enough to hold the slope within 1 degree, and at most 30"}
_OF_A_SEARCH = {"solver.gap": "{solver.gap:g}", "solver.seed": "{solver.seed}"}
_OF_A_BLOCK_MODEL = {"deposit.z_down": "false: z points up", "deposit.topography": "none: the top of the blocks"}
_OF_FORMULAS = {"deposit.ground": "flat, at depth 0"}


def assumptions(contents: Contents, record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each subject, and what was taken for it. A MineLib instance leaves nothing open."""
    if not isinstance(contents, CaseContents):
        return []
    settings = contents.settings
    defaults = [(key, meaning) for key, meaning in _meanings(settings, record).items() if _is_left_out(settings, key)]
    mines = contents.mines or {"": contents}
    return defaults + [(f"{name} {subject}".strip(), how) for name in mines for subject, how in _reading(mines[name])]


def _meanings(settings: Settings, record: Mapping[str, Any]) -> dict[str, str]:
    """Of the keys that bear on this kind of plan."""
    is_continuous = "profiles" in record
    meanings = _OF_ANY_PLAN | (_OF_A_BLOCK_MODEL if settings.deposit.is_block_model else _OF_FORMULAS)
    meanings |= _OF_SURFACES if is_continuous else _OF_BLOCKS
    meanings |= _OF_A_SEARCH if record.get("work") and record["method"] == "auto" else {}
    meanings = {key: meaning.format(solver=settings.solver) for key, meaning in meanings.items()}
    if is_continuous:
        meanings["solver.nodes"] = " × ".join(str(len(record[axis])) for axis in "xy" if record[axis])
        if not record["y"]:
            del meanings["slope.directions"]
    elif not settings.deposit.is_block_model:
        meanings["deposit.block_size"] = "as wide as the nodes' spacing, and as high as a wall climbs across that"
    if record.get("kind") in ("pit", "nested"):
        return meanings
    if not settings.schedule.has_periods:
        meanings["schedule.periods"] = "one, which is not discounted"
    elif settings.schedule.discount_factors is None:
        meanings["schedule.discount_rate"] = "0: nothing is discounted"
    meanings |= {f"capacity.{name}.use": "the volume, not the tonnes" for name in settings.capacity}
    meanings |= {f"stockpile.{name}.rehandle": "0" for name in settings.stockpile}
    meanings |= {f"stockpile.{name}.capacity": "no limit" for name in settings.stockpile}
    return meanings | {"mining.width": "none: a floor may narrow to a point", "mining.sinking": "no limit"}


def _is_left_out(settings: Settings, dotted_key: str) -> bool:
    """The name of a capacity or a pile may hold dots itself."""
    table_name, _, rest = dotted_key.partition(".")
    name, _, key = rest.rpartition(".")
    table: KeyTable = getattr(settings, table_name)[name] if name else getattr(settings, table_name)
    return key not in table.model_fields_set


def _reading(contents: CaseContents) -> list[tuple[str, str]]:
    if contents.source is None:
        return []
    model = contents.source.model
    grid = {
        "deposit.block_size": triple(model.size),
        "deposit.rotation": f"{model.rotation.azimuth + 0.0:.10g} degrees",
    }
    found = [(key, f"{size}, from the file") for key, size in grid.items() if _is_left_out(contents.settings, key)]
    return found + [(f"the file's {subject}", fact) for subject, fact in contents.source.table.facts.items()]
