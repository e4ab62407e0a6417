import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pitcontrol

ROOT = Path(pitcontrol.__file__).parent
# Each imports only from the rows above its own, as docs/architecture.md says.
LAYERS = [
    "core",
    "settings",
    "deposit",
    "model",
    "formats tasks blocks",
    "pushbacks",
    "continuous bridge",
    "report case",
    "uncertainty",
    "results",
    "api",
    "cli",
]
LEVEL = {package: level for level, packages in enumerate(LAYERS) for package in packages.split()}
# Every file at any depth, but for the two at the top that gather the public names.
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts): path
    for path in ROOT.rglob("*.py")
    if path.parent != ROOT
}


def imported_by(module):
    """The package's own modules, in any form of import."""
    names = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return names & MODULES.keys()


def package_of(module):
    return module.split(".")[1]


def test_every_file_is_in_a_layer():
    assert set(map(package_of, MODULES)) == set(LEVEL)
    assert {path.name for path in ROOT.glob("*.py")} == {"__init__.py", "__main__.py"}
    assert "pitcontrol.deposit.slopes.walls" in imported_by("pitcontrol.model.continuous.problem")


def test_imports_run_one_way():
    for module in MODULES:
        for package in set(map(package_of, imported_by(module))) - {package_of(module)}:
            assert LEVEL[package] < LEVEL[package_of(module)], f"{module} imports {package}"


def test_imports_make_no_cycle():
    order = TopologicalSorter({module: imported_by(module) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)
