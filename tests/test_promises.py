"""What has been released. Add to these; never take away."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import pitcontrol
from pitcontrol.cli.app import app

SAVED = Path(__file__).parent / "saved"
WHERE = "jobs=1 cluster=None resume=None progress=None"
SIGNATURES = {
    "Case": "* deposit slope schedule=None capacity=None destination=None exposed=None solver=None "
    "uncertainty=None name=None units=None",
    "MineLibCase": "path",
    "check": "folder case=None",
    "compare": "case * blocks=True progress=None",
    "demo_case": "",
    "inspect": "file changes=None",
    "load_case": "path changes=None",
    "pit": "case * nested=None tonnes=None capacitated=False time_limit=None progress=None",
    "risk": f"case * adaptive=False plan=None {WHERE}",
    "schedule": "case method=auto * index=None guide=None time_limit=None gap=None progress=None",
    "solve": "case method=None * start=None progress=None",
    "sweep": f"case key values * verb=solve method=None {WHERE}",
    "evaluate": "case plan * progress=None time_limit=None",
    "refine": "case levels=4 * method=None progress=None time_limit=None",
}
SAVES = "to_dict figures save"
PLAN = f"case method status objective upper_bound gap periods seconds {SAVES}"
BLOCKS = f"{PLAN} kind bounds nested blocks sequence interrupted"
ATTRIBUTES = {
    "Case": "name notes replace",
    "Result": f"{PLAN} warning datum x y ground profiles on_blocks steepest_wall arcs pmp "
    "controls costate value_function",
    "BlockResult": BLOCKS,
    "RiskResult": f"{BLOCKS} criterion var scenario_npv held_out strategies failures",
    "Comparison": f"results schedules failures best {SAVES}",
    "Sweep": f"case key runs seconds {SAVES}",
    "Inspection": "facts columns warnings save",
    "Check": "passed objective violations mismatches pmp needs_pmp",
}
# What later releases have added at the end of a signature, and to a class.
LATER_ARGUMENTS = {"Case": "mining=None report=None parameters=None stockpile=None", "pit": "revenue=None"}
LATER_ARGUMENTS["demo_case"] = "* pushbacks=False"
LATER_ARGUMENTS |= dict.fromkeys(["solve", "compare", "risk", "sweep"], "time_limit=None")
LATER_ARGUMENTS |= {"check": "* time_limit=None bound=False", "schedule": "work=None seed=None start=None"}
LATER_ATTRIBUTES = {"Result": "pushbacks", "Check": "upper_bound"}
LATER_ATTRIBUTES |= dict.fromkeys(["BlockResult", "RiskResult"], "pushbacks work violations start_value")
LATER_ATTRIBUTES["Result"] += " switching_function hamiltonian multipliers exact ipopt"
LATER_ATTRIBUTES["Result"] += " violations sensitivity refinement"
LATER_OPTIONS = {"pit": "--revenue", "schedule": "--work --seed --start"}
LATER_OPTIONS |= dict.fromkeys(["demo", "solve", "check", "compare", "risk", "sweep"], "--time-limit")
LATER_OPTIONS["check"] += " --bound"
EXPORTING = ("demo", "solve", "refine", "compare", "pit", "schedule", "evaluate", "risk", "sweep")
WRITES = "--out --no-figures --set --figure-format"
OPTIONS = {
    "demo": WRITES,
    "solve": f"case --method {WRITES}",
    "check": "folder",
    "draw": "folder --figure-format",
    "refine": f"case --levels --method --time-limit {WRITES}",
    "evaluate": f"source plan --time-limit {WRITES}",
    "compare": f"case {WRITES}",
    "pit": f"source --nested --tonnes --capacitated --time-limit --minelib {WRITES}",
    "schedule": f"source --method --time-limit --gap --minelib {WRITES}",
    "inspect": f"file {WRITES}",
    "risk": f"case --adaptive --plan --jobs --cluster {WRITES}",
    "sweep": f"case --vary --verb --method --jobs --cluster {WRITES}",
}


def test_the_public_names():
    assert set(pitcontrol.__all__) == {*SIGNATURES, *ATTRIBUTES, "InputError", "NoPlanError"}
    assert issubclass(pitcontrol.InputError, ValueError) and issubclass(pitcontrol.NoPlanError, RuntimeError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    words = []
    for each in inspect.signature(getattr(pitcontrol, name)).parameters.values():
        words += ["*"] * (each.kind == each.KEYWORD_ONLY and "*" not in words)
        words.append(each.name if each.default is each.empty else f"{each.name}={each.default}")
    assert words == SIGNATURES[name].split() + LATER_ARGUMENTS.get(name, "").split()


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_attributes(name):
    kind = getattr(pitcontrol, name)
    found = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    promised = {*ATTRIBUTES[name].split(), *LATER_ATTRIBUTES.get(name, "").split()}
    assert {each for each in found if not each.startswith("_")} == promised


def test_commands_and_options():
    found = {name: {each.opts[0] for each in command.params} for name, command in get_command(app).commands.items()}
    assert found == {
        name: {*options.split(), *LATER_OPTIONS.get(name, "").split(), *(["--export"] * (name in EXPORTING))}
        for name, options in OPTIONS.items()
    }


def test_help_loads_no_numerical_library():
    code = "import sys, pitcontrol.cli.app; sys.exit(bool({'numpy', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["section", "plan", "nested", "schedule", "risk", "sweep"])
def test_results_of_format_1_open(name):
    record, found = json.loads((SAVED / name / "result.json").read_text()), pitcontrol.check(SAVED / name)
    assert (record["format"], found.passed) == (1, True)
    assert found.objective == pytest.approx(record["objective"])


@pytest.mark.parametrize(("name", "verb"), [("section", "solve"), ("schedule", "schedule"), ("risk", "risk")])
def test_saved_cases_still_run_and_give_every_key(name, verb):
    record = json.loads((SAVED / name / "result.json").read_text())
    fresh = getattr(pitcontrol, verb)(pitcontrol.load_case(SAVED / name / "resolved-case.toml")).to_dict()
    assert record.keys() - {"format", "files"} <= fresh.keys()
    assert record["periods"][0].keys() <= fresh["periods"][0].keys()


@pytest.mark.parametrize(("name", "version", "value"), [("open-format-1", 1, 215_625), ("open", 2, 250_000)])
def test_an_open_border_is_checked_as_its_format_meant_it(name, version, value):
    """Format 1 closed the border of a continuous plan, whatever its case said."""
    record, found = json.loads((SAVED / name / "result.json").read_text()), pitcontrol.check(SAVED / name)
    assert (record["format"], found.passed, found.pmp["passed"]) == (version, True, True)
    assert found.objective == pytest.approx(value)


@pytest.mark.parametrize("name", ["pushbacks", "levels"])
def test_results_under_mining_rules_open(name):
    record, found = json.loads((SAVED / name / "result.json").read_text()), pitcontrol.check(SAVED / name)
    assert found.passed and len(record["pushbacks"]) > 1
    assert found.objective == pytest.approx(record["objective"])


def test_a_result_with_stockpiles_and_prices_by_period_opens():
    record, found = json.loads((SAVED / "piles" / "result.json").read_text()), pitcontrol.check(SAVED / "piles")
    assert found.passed and record["periods"][-1]["stockpiles"]["low"]["reclaimed"] > 0
    assert found.objective == pytest.approx(record["objective"])


def test_a_continuous_result_with_a_stockpile_opens():
    record, found = json.loads((SAVED / "routed" / "result.json").read_text()), pitcontrol.check(SAVED / "routed")
    assert found.passed and found.pmp["passed"] and record["periods"][-1]["stockpiles"]["low"]["reclaimed"] > 0
    assert found.objective == pytest.approx(record["objective"])


def test_a_saved_exact_solution_is_tested_afresh():
    found = pitcontrol.check(SAVED / "shooting")
    assert found.passed and "costate_continuity" in found.pmp["checks"] and found.pmp["passed"]
