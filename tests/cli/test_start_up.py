import subprocess
import sys
import tomllib

import pytest

from tests.support import CASES

SLOW_TO_IMPORT = {"matplotlib", "plotly", "shapely", "ezdxf", "openpyxl", "scipy.stats", "scipy.interpolate"}
SLOW_TO_IMPORT |= {"scipy.spatial", "ssl"}
NUMBAS_COMPILER = {"numba.typed.typedlist", "numba.np.arraymath"}  # which only compiling needs
LISTING_MODULES = """
import atexit, sys
from pitcontrol.cli.app import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


def output_and_modules(*words):
    done = subprocess.run([sys.executable, "-c", LISTING_MODULES, *words], capture_output=True, text=True, check=True)
    return done.stdout, set(done.stderr.split())


def test_version_is_the_projects_and_loads_no_numerical_library():
    version = tomllib.loads((CASES.parent / "pyproject.toml").read_text())["project"]["version"]
    output, imported = output_and_modules("--version")
    assert output == f"pitcontrol {version}\n"
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "numba", "casadi", "highspy", "matplotlib", "pydantic"}


@pytest.mark.parametrize(("verb", "needs_casadi"), [("solve", True), ("pit", False)])
def test_a_command_imports_only_what_it_needs(run, verb, needs_casadi):
    words = [verb, "case.toml", "--no-figures"]
    assert run(*words).exit_code == 0  # its kernels are now in the cache
    _, imported = output_and_modules(*words)
    assert imported & (SLOW_TO_IMPORT | NUMBAS_COMPILER) == set()
    assert ("casadi" in imported) == needs_casadi
