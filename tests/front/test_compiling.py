"""Compiled code is never stale, and works where nothing can be cached."""

import subprocess
import sys

import numpy as np

from beatlaw_features._front.compiling import kernel, when_compiling


def test_a_kernel_with_nowhere_to_cache_is_compiled_and_announced_once():
    # Code without a source file has no cache folder, like code in a read-only installation.
    source = compile("def first(values): return values[0]", "<nowhere>", "exec")
    function = type(kernel)(source.co_consts[0], {})
    first, told = kernel(function), []
    with when_compiling(lambda: told.append("compiling")):
        assert first(np.array([3.0])) == 3
        count = len(told)
        assert first(np.array([4.0])) == 4
    assert len(told) == count > 0


def test_a_changed_constant_in_another_file_reaches_a_cached_kernel(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from beatlaw_features._front.compiling import kernel\n"
        "from constants import ANSWER\n"
        "@kernel\n"
        "def answer(): return ANSWER\n"
        "print(answer())\n"
    )
    for answer in ("1", "22"):
        (tmp_path / "constants.py").write_text(f"ANSWER = {answer}\n")
        assert (
            subprocess.check_output([sys.executable, tmp_path / "loop.py"]).decode().strip()
            == answer
        )
