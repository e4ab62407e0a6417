import subprocess
import sys

MODULE = """
from pitcontrol.core.arrays import kernel
from pitcontrol.core.kernel_cache import early

@early
@kernel
def doubled(value):
    return 2 * value

@kernel
def tripled(value):
    return 3 * value
"""
LOADING = """
from kernels import doubled, tripled
from pitcontrol.core.compiling import seconds_compiling
from pitcontrol.core.kernel_cache import load_early_kernels

load_early_kernels().join()
print(len(doubled.signatures), len(tripled.signatures), seconds_compiling(), doubled(2), tripled(2))
"""


def test_early_kernels_load_ahead_once_they_are_cached_and_are_never_compiled_ahead(tmp_path):
    (tmp_path / "kernels.py").write_text(MODULE)
    (tmp_path / "loading.py").write_text(LOADING)
    first, second = (subprocess.check_output([sys.executable, tmp_path / "loading.py"], text=True) for _ in range(2))
    assert first.split() == ["0", "0", "0.0", "4", "6"]
    assert second.split() == ["1", "0", "0.0", "4", "6"]
