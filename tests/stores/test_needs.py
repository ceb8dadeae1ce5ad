"""A worker's view of the data, which may change below an array while it works."""

import os
import shutil

import pytest
import reference
import zarr

import distrib
from distrib._stores.needs import OtherDataError, ReadNeed


def stored():
    return distrib.build("paley1(11)", "s", chunk=6), "s/matrix"


def plain():
    zarr.create_array("s", data=reference.paley1(11), chunks=(6, 6))
    return distrib.open("s"), "s"


def lead_to(folder):
    """Change where the chunks lie, without touching the array's own folder."""
    os.symlink(folder, "next")
    os.replace("next", "scratch")


@pytest.mark.parametrize("make", [stored, plain])
@pytest.mark.parametrize("comes_back", [False, True])
def test_other_files_below_an_array_are_noticed_as_they_are_read(make, comes_back):
    matrix, array = make()
    node = matrix._term.node
    os.rename(f"{array}/c", "drivers")
    shutil.copytree("drivers", "copy")
    lead_to("drivers")
    os.symlink(os.path.abspath("scratch"), f"{array}/c")
    need = ReadNeed.of(node.address)
    need.confirm()
    node.window(0, 0, 12, 12)
    need.confirm()
    lead_to("copy")
    node.window(0, 0, 12, 12)
    if comes_back:
        lead_to("drivers")
    with pytest.raises(OtherDataError):
        need.confirm()
