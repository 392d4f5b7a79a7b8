"""A cached kernel follows its sources, in whichever file they are."""

import os
import subprocess
import sys

import pytest

KERNEL = """
{decorator}
from .steps import scaled

@kernel
def answer(x):
    return scaled(x)
"""
STEPS = """
from adaknock.core.runtime import kernel_step
from .constants import FACTOR

@kernel_step
def scaled(x):
    return FACTOR * x + {offset}
"""
REPORT = """
from toy import ours, plain
print(ours.answer(1), plain.answer(1), len(ours.answer.stats.cache_hits))
"""


@pytest.fixture
def toy(tmp_path):
    "A package with the same kernel twice: under our decorator, and under numba's own."
    folder = tmp_path / "toy"
    folder.mkdir()
    files = {
        "__init__": "",
        "constants": "FACTOR = 2",
        "steps": STEPS.format(offset=0),
        "unrelated": "",
        "ours": KERNEL.format(decorator="from adaknock.core.runtime import kernel"),
        "plain": KERNEL.format(decorator="import numba; kernel = numba.njit(cache=True)"),
    }
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder


def run(toy):
    "In a new process: our kernel's answer, the plain one's, and whether ours came from the cache."
    environment = os.environ | {"NUMBA_CACHE_DIR": str(toy.parent / "cache")}
    printed = subprocess.check_output([sys.executable, "-B", "-c", REPORT], cwd=toy.parent, env=environment)
    return tuple(map(int, printed.split()))


def test_our_cache_follows_steps_and_constants_and_the_plain_one_goes_stale(toy):
    assert run(toy) == (2, 2, False)
    files = set(toy.parent.rglob("*.nb[ic]"))

    (toy / "unrelated.py").write_text("FACTOR = 5")
    assert run(toy) == (2, 2, True)

    (toy / "steps.py").write_text(STEPS.format(offset=10))
    assert run(toy) == (12, 2, False)

    (toy / "constants.py").write_text("FACTOR = 3")
    assert run(toy) == (13, 2, False)
    assert set(toy.parent.rglob("*.nb[ic]")) == files != set()
