"""report.html: one file that opens offline."""

import base64
import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.report import text
from pitcontrol.report.colours import pushback_colours
from pitcontrol.report.key_figures import key_figures
from pitcontrol.report.tables import conditions, tables
from pitcontrol.report.text import TextTable
from pitcontrol.settings.tables import UnitSettings

# Of the 3D view.
_MOST_POINTS = 40_000  # that a browser turns smoothly
_MOST_ELEVATIONS = 1_000_000  # over all periods, so that the file stays small
_STRIP_HALF_WIDTH = 0.06  # of a section's length
_EXTENT_DIGITS = 5  # finer than a screen shows


def page(
    record: text.Record,
    units: UnitSettings,
    pictures: Mapping[str, bytes],
    mines: Mapping[str, Surfaces],
    assumptions: Sequence[tuple[str, str]],
) -> bytes:
    opening = _opening_figure(record, pictures)
    views = [{"name": name, "unit": escape(units.of_length("")), **_mesh(surfaces)} for name, surfaces in mines.items()]
    was_tested = record.get("pmp", {}).get("checks")
    fields = {
        "name": escape(record["name"]),
        "subtitle": escape(text.subtitle(record)),
        "cards": _cards(record, units),
        "checks": _list(_checks(record)) + (_table(conditions(record["pmp"]), "h3") if was_tested else ""),
        "verdict": _verdict(record),
        "opening": _image(opening, pictures[opening]) if opening else "",
        "assumptions": _assumptions(assumptions, record["notes"]),
        "tables": "".join(map(_table, tables(record))),
        "figures": "".join(_image(name, png) for name, png in pictures.items() if name != opening),
        "views": json.dumps(views, separators=(",", ":")).replace("<", "\\u003c"),
        "scripts": f"<script>{get_plotlyjs()}</script><script>{_resource('viewer.js')}</script>" if views else "",
    }
    return Template(_resource("page.html")).substitute(fields).encode()


def _opening_figure(record: text.Record, pictures: Mapping[str, bytes]) -> str | None:
    """A planner's is the production chart, and a researcher's a section's arcs."""
    wanted = ("production", "optimality", "value_function") if record.get("arcs") else ("production", "periods")
    return next((name for name in wanted if name in pictures), None)


def _verdict(record: text.Record) -> str:
    violations = record.get("violations")
    return f'<div class="broken"><b>This plan breaks the rules</b>{_list(violations)}</div>' if violations else ""


def _cards(record: text.Record, units: UnitSettings) -> str:
    money = "" if units.money == UnitSettings().money else f" ({units.money})"
    bound = record["upper_bound"]
    cards = key_figures(record, money)
    gap = "" if record["gap"] is None else f", gap {text.percent(record['gap'])}"
    cards[f"upper bound{money}{gap}"] = "not proven" if bound is None else text.number(bound)
    return "".join(f"<div><b>{escape(value)}</b>{escape(label)}</div>" for label, value in cards.items())


def _assumptions(assumptions: Sequence[tuple[str, str]], notes: Sequence[str]) -> str:
    items = [*notes, *(f"{subject}: {taken}" for subject, taken in assumptions)]
    return f"<h2>Defaults and guesses</h2>{_list(items)}" if items else ""


def _image(name: str, png: bytes) -> str:
    return f'<img alt="{escape(name)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _checks(record: text.Record) -> list[str]:
    rules = "slopes, nesting and limits" if "profiles" in record else "precedence and limits"
    rules = {"pit": "precedence", "nested": "precedence", "sweep": "constraints"}.get(record.get("kind", ""), rules)
    if record.get("cost_of_rules"):
        rules += ", and the mining rules"
    found = [f"feasible: the evaluator recomputed the value from the plan alone, and checked its {rules}"]
    if violations := record.get("violations"):
        found = [f"infeasible: {violation}" for violation in violations]
    found.append(f"run: {text.headline(record)}")
    found += [f"{label}: {value}" for label, value in text.details(record).items()]
    return [*found, *text.warnings(record)]


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _table(table: TextTable, heading: str = "h2") -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    rows = [row(table.headings, "th"), *(row(cells, "td") for cells in table.rows), row(table.footer, "th")]
    note = f"<p>{escape(table.note)}</p>" if table.note else ""
    return f'<{heading}>{escape(table.title)}</{heading}><div class="wide"><table>{"".join(rows)}</table></div>{note}'


def _mesh(surfaces: Surfaces) -> dict[str, Any]:
    periods = len(surfaces.elevation)
    every_elevation = np.vstack([surfaces.elevation, *surfaces.pushbacks.values()])
    shown = _with_width(_thinned(Surfaces(surfaces.grid, surfaces.rotation, every_elevation)))
    extent = max(np.ptp(shown.grid.x), np.ptp(shown.grid.y))
    decimals = max(_EXTENT_DIGITS - int(np.log10(extent)), 0)
    elevations = shown.elevation[:, shown.nodes].round(decimals).tolist()
    pushbacks = zip(surfaces.pushbacks, pushback_colours(len(surfaces.pushbacks)), elevations[periods:], strict=True)
    return {
        "plan": shown.plan.round(decimals).tolist(),
        "triangles": shown.elements.T.tolist(),
        "elevation": elevations[:periods],
        "pushbacks": [{"number": number, "colour": colour, "floor": floor} for number, colour, floor in pushbacks],
    }


def _thinned(surfaces: Surfaces) -> Surfaces:
    grid = surfaces.grid
    periods = len(surfaces.elevation)
    crowding = max(len(surfaces.nodes) / _MOST_POINTS, len(surfaces.nodes) * periods / _MOST_ELEVATIONS)
    stride = int(np.ceil(crowding if grid.is_section else np.sqrt(crowding)))
    elevation = surfaces.elevation.reshape(periods, *grid.shape)[:, ::stride, ::stride]
    return Surfaces(Grid(grid.x[::stride], grid.y[::stride]), surfaces.rotation, elevation.reshape(periods, -1))


def _with_width(surfaces: Surfaces) -> Surfaces:
    """A section is drawn as a strip."""
    grid = surfaces.grid
    periods = len(surfaces.elevation)
    strip = np.array([-_STRIP_HALF_WIDTH, _STRIP_HALF_WIDTH]) * (max(np.ptp(grid.x), np.ptp(grid.y)) or 1)
    x, y = (axis if len(axis) > 1 else axis + strip for axis in (grid.x, grid.y))
    elevation = np.broadcast_to(surfaces.elevation.reshape(periods, *grid.shape), (periods, len(x), len(y)))
    return Surfaces(Grid(x, y), surfaces.rotation, elevation.reshape(periods, -1))
