import subprocess
import sys
import tomllib

from tests.support import CASES


def test_version_is_the_projects_and_loads_no_numerical_library():
    version = tomllib.loads((CASES.parent / "pyproject.toml").read_text())["project"]["version"]
    command = [sys.executable, "-X", "importtime", "-m", "pitcontrol", "--version"]
    done = subprocess.run(command, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, done.stdout) == (0, f"pitcontrol {version}\n")
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "numba", "casadi", "highspy", "matplotlib", "pydantic"}
