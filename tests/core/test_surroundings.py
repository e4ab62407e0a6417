"""A machine that is not the developer's: nothing writable, and a user who presses Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest

import pitcontrol
from pitcontrol.core.linear_program import optimum
from tests.support import CASES

# A market split problem (Cornuéjols and Dawande), which branch and bound cannot finish.
ENDLESS = """
import sys, threading
import numpy as np, pandas as pd, pitcontrol
from pitcontrol.blocks.exact import milp
from pitcontrol.core import highs

uses = np.random.default_rng(0).integers(0, 100, (7, 60))
blocks = pd.DataFrame({"x": range(60), "y": 0, "z": 0} | {f"use{n}": use for n, use in enumerate(uses)})
halves = uses.sum(axis=1) // 2
capacity = {f"use{n}": {"use": f"use{n}", "minimum": half, "limit": half} for n, half in enumerate(halves.tolist())}
deposit = {"blocks": blocks, "block_size": [1, 1, 1], "value": 1}

def announced(program):
    threading.Timer(0.5, print, ["started"], {"flush": True}).start()
    return highs.solve(program)

milp.solve = announced
highs._MOST_BINARIES_IN_THREAD = int(sys.argv[1])
try:
    pitcontrol.schedule(pitcontrol.Case(deposit=deposit, slope={"angle": 45}, capacity=capacity), "milp")
except KeyboardInterrupt:
    print("stopped")
"""


def test_a_read_only_package_and_home_run_without_a_cache(tmp_path):
    # Permissions do not bind root, so files stand where the caches' folders would go.
    package = tmp_path / "site/pitcontrol"
    shutil.copytree(Path(pitcontrol.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    environment = kept | {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(package.parent)}
    case = CASES.parent / "tests/faults/04-closed-border-unsaid.toml"

    command = [sys.executable, "-m", "pitcontrol", "pit", case, "--no-figures"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "2,509,000" in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("most_in_thread", [1000, 0], ids=["thread", "process"])
def test_ctrl_c_stops_highs_in_python(most_in_thread):
    """Python does not exit while HiGHS runs."""

    def restore():  # a shell's background job inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", ENDLESS, str(most_in_thread)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        try:
            assert process.stdout.readline() == "started\n"
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    assert (said, process.returncode) == ("stopped\n", 0)


def test_the_caller_may_use_highs_too_with_threads_of_its_own():
    def own_run():
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("threads", 2)
        model.addVar(1, 2)
        return model.run()

    assert own_run() == highspy.HighsStatus.kOk
    ours = optimum(np.array([-1.0, -2.0]), np.ones((1, 2)), (np.zeros(1), np.ones(1)), (np.zeros(2), np.ones(2)))
    assert ours.x.tolist() == [0, 1]
    assert own_run() == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
