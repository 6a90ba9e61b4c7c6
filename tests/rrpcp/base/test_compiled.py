"""The cache of compiled kernels follows every file that a kernel is built from."""

import subprocess
import sys

CALLER = """
import constants
from callee import SHIFT, scaled
from rrpcp.base.compiled import kernel

@kernel
def outer(x):
    return inner(x) + SHIFT + constants.EXTRA

@kernel
def inner(x):
    return scaled(x)
"""
CALLEE = """
from rrpcp.base.compiled import kernel
SHIFT = {shift}

@kernel
def scaled(x):
    return {factor} * x
"""


def test_a_kernel_is_compiled_again_when_another_file_changes_and_only_then(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def result_and_cache_hits(factor, shift, extra):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, shift=shift))
        (tmp_path / "constants.py").write_text(f"EXTRA = {extra}")
        code = "from caller import outer; print(outer(1), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, text=True)

    assert result_and_cache_hits(2, 10, 100) == "112 0\n"
    assert result_and_cache_hits(2, 10, 100) == "112 1\n"
    assert result_and_cache_hits(3, 10, 100) == "113 0\n"
    assert result_and_cache_hits(3, 20, 100) == "123 0\n"
    assert result_and_cache_hits(3, 20, 200) == "223 0\n"
