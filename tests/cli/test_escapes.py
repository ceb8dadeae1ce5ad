"""Names and labels that try to forge a line of output, or to hide one."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy
from helpers import cli

import distrib

NAMES = ["h\nok: forged\x1b[8m", "h\rok: forged\x9b8m", "h\u2028ok: forged\u202e\x08"]
WRONG = np.array([[1, 1], [1, 1]], np.int8)
RIGHT = np.array([[1, 1], [1, -1]], np.int8)


def assert_escaped(text):
    assert all(line.isprintable() for line in text.split("\n")), ascii(text)
    assert not re.search("^ *ok: forged", text, re.MULTILINE), text


def labelled(name):
    """Files that carry the name in each way: as their own, or as the label of a matrix."""
    np.savez("key.npz", **{name: WRONG, f"skipped {name}": np.ones(3)})
    safetensors.numpy.save_file({name: WRONG}, "key.safetensors")
    Path("key.json").write_text(json.dumps({name: [[1, -1], [1, -1]]}))
    np.save(f"{name}.npy", 0.5 * RIGHT)
    distrib.build(f"{name}.npy", f"{name}.zarr")
    return ["key.npz", "key.safetensors", "key.json", f"{name}.npy", f"{name}.zarr"]


@pytest.mark.parametrize("name", NAMES)
def test_no_command_prints_a_control_character(name):
    for target in labelled(name):
        recipe = f"negate(file({json.dumps(target)}))"
        Path("job.toml").write_text(f"[[matrix]]\nrecipe = {json.dumps(recipe)}")
        shutil.rmtree(f"{name} out", ignore_errors=True)
        for command in [
            ["check", target, "-v"],
            ["check", recipe],
            ["check", f"{target} is missing"],
            ["info", target],
            ["show", target],
            ["plan", target],
            ["build", target, f"{name} out", "-v"],
            ["export", target, f"{name}.csv", "--overwrite"],
            ["maximize", target, "--time", "0.01s"],
            ["run", "job.toml"],
        ]:
            done = cli(*command, status=None)
            assert_escaped(done.out + done.err)


def test_the_true_verdict_stays_in_sight():
    np.savez("key.npz", **{NAMES[0]: WRONG})
    printed = cli("check", "key.npz", status=1).out
    assert "h\\nok: forged\\x1b[8m" in printed
    assert "NOT ORTHOGONAL" in printed.upper()


@pytest.mark.parametrize("name", NAMES)
def test_nor_does_the_library(name):
    for target in labelled(name):
        assert_escaped(f"{distrib.open(target)!r}\n{distrib.check(target)!r}")
    with pytest.raises(distrib.InputError) as refusal:
        distrib.open(name)
    assert_escaped(str(refusal.value))
