"""report.html: one file that opens offline."""

import base64
import json
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.report import text
from pitcontrol.settings.tables import UnitSettings

_MOST_POINTS, _MOST_ELEVATIONS = 40_000, 1_000_000  # that a browser turns smoothly, and over all periods


def page(
    record: text.Record, units: UnitSettings, pictures: Mapping[str, bytes], mines: Mapping[str, Surfaces]
) -> bytes:
    money = "" if units.money == UnitSettings().money else f" ({units.money})"
    bound = record["upper_bound"]
    cards = {
        f"value{money}": text.number(record["objective"]),
        f"proven upper bound{money}": "not proven" if bound is None else text.number(bound),
        "gap": text.percent(record["gap"]),
    }
    views = [{"name": name, "unit": escape(units.length), **_mesh(surfaces)} for name, surfaces in mines.items()]
    images = (
        f'<img alt="{escape(name)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        for name, png in pictures.items()
    )
    fields = {
        "name": escape(record["name"]),
        "headline": escape(text.headline(record)),
        "cards": "".join(f"<div><b>{escape(value)}</b>{escape(label)}</div>" for label, value in cards.items()),
        "checks": _list(_checks(record))
        + (_table(text.conditions(record["pmp"]), "h3") if record.get("pmp", {}).get("checks") else ""),
        "notes": f"<h2>Reading the blocks</h2>{_list(record['notes'])}" if record["notes"] else "",
        "tables": "".join(map(_table, text.tables(record))),
        "figures": "".join(images),
        "views": json.dumps(views, separators=(",", ":")).replace("<", "\\u003c"),
        "scripts": f"<script>{get_plotlyjs()}</script><script>{_resource('viewer.js')}</script>" if views else "",
    }
    return Template(_resource("page.html")).substitute(fields).encode()


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _checks(record: text.Record) -> list[str]:
    rules = "slopes, nesting and limits" if "profiles" in record else "precedence and limits"
    rules = {"pit": "precedence", "nested": "precedence", "sweep": "constraints"}.get(record.get("kind", ""), rules)
    found = [f"feasible: the evaluator recomputed the value from the plan alone, and checked its {rules}"]
    found += [f"{label}: {value}" for label, value in list(text.summary(record).items())[2:]]
    return [*found, *text.warnings(record)]


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _table(table: text.TextTable, heading: str = "h2") -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    rows = [row(table.headings, "th"), *(row(cells, "td") for cells in table.rows), row(table.footer, "th")]
    return f'<{heading}>{escape(table.title)}</{heading}><div class="wide"><table>{"".join(rows)}</table></div>'


def _mesh(surfaces: Surfaces) -> dict[str, Any]:
    """Thinned if it is large. A section is drawn as a strip."""
    grid, periods = surfaces.grid, len(surfaces.elevation)
    crowding = max(len(surfaces.nodes) / _MOST_POINTS, len(surfaces.nodes) * periods / _MOST_ELEVATIONS)
    stride = int(np.ceil(crowding if grid.is_section else np.sqrt(crowding)))
    x, y = grid.x[::stride], grid.y[::stride]
    elevation = surfaces.elevation.reshape(periods, *grid.shape)[:, ::stride, ::stride]
    strip = np.array([-0.06, 0.06]) * (max(np.ptp(x), np.ptp(y)) or 1)
    x, y = (axis if len(axis) > 1 else axis + strip for axis in (x, y))
    elevation = np.broadcast_to(elevation, (periods, len(x), len(y))).reshape(periods, -1)
    shown = Surfaces(Grid(x, y), surfaces.rotation, elevation)
    decimals = max(5 - int(np.log10(max(np.ptp(x), np.ptp(y)))), 0)
    return {
        "plan": shown.plan.round(decimals).tolist(),
        "triangles": shown.elements.T.tolist(),
        "elevation": elevation[:, shown.nodes].round(decimals).tolist(),
    }
