import os
import subprocess
import sys

KERNEL = "from controller.model.arrays import kernel\n{}\n@kernel()\ndef {}():\n    return {}\n"


def test_a_cached_kernel_follows_a_change_to_a_callee_in_another_file(tmp_path):
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    for value in "1", "20":
        (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", value))
        command = sys.executable, "-B", "-c", "from outer import outer; print(outer())"
        environment = {
            **os.environ,
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "NUMBA_CACHE_LOCATOR_CLASSES": "",
        }
        assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip() == value
        assert list((tmp_path / "cache").rglob("outer*.nbi"))
