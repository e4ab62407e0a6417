"""The few figures that a planner decides by, for the terminal and the page alike."""

from pitcontrol.report.production import headline_figures, mine_life
from pitcontrol.report.text import Record, number, percent


def key_figures(record: Record, money: str = "") -> dict[str, str]:
    """By their labels. `money` follows the label of each sum."""
    periods = record["periods"]
    is_a_schedule = len(periods) > 1 and not record.get("nested")
    is_npv = is_a_schedule and record.get("criterion", "expected") == "expected"
    figures = {f"{'NPV' if is_npv else 'value'}{money}": number(record["objective"])}
    if is_a_schedule:
        life = mine_life(periods)
        figures["mine life"] = f"{life} period{'s' * (life != 1)}"
    return figures | headline_figures(periods)


def bound_and_gap(record: Record) -> str:
    bound = record["upper_bound"]
    return "not proven" if bound is None else f"{number(bound)} (gap {percent(record['gap'])})"
