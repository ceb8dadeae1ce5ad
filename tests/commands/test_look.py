"""The commands that look at a matrix."""

import io

import matplotlib.image
import numpy as np
import pytest
from helpers import ROOT, cli, shards

import distrib
from distrib._formats import picture


def test_info_reads_no_entries():
    distrib.check(distrib.build("regular(3, 1)", "s"))
    with shards("s")[0].open("r+b") as file:  # its entries, and not its seal
        file.write(bytes(100))
    info = cli("info", "s", "--json").json
    assert (info["order"], info["report"]["ok"]) == (90, True)
    assert "last check" in cli("info", "s").out
    np.save("x.npy", np.full((3, 3), 7))
    assert "int64 array" in cli("info", "x.npy").out
    assert "2,058,911,320,946,490" in cli("info", "regular(3, 15)").out


def test_show_is_in_the_papers_notation():
    path = ROOT / "distrib/_families/appendix/order26_S.txt"
    assert cli("show", path).out == path.read_text()
    assert cli("show", "cod4(1)", "--rows", "0:2").out == " a -b jc jd\n b  a jd ic\n"
    assert len(cli("show", "regular(3, 15)", "--rows", "-3:").out.split()) == 3 * 32


@pytest.mark.parametrize(
    "arguments",
    [
        ["skew_regular(3)"],
        ["regular(3, 15)", "--rows", "0:900", "--columns", "-900:"],
        ["regular(3, 4)"],
    ],
)
def test_plot_shows_the_four_units(arguments):
    cli("plot", arguments[0], "p.png", *arguments[1:])
    with open("p.png", "rb") as file:
        pixels = (255 * matplotlib.image.imread(io.BytesIO(file.read()))[..., :3]).round()
    for colour in ["F0E442", "D55E00", "0072B2", "56B4E9"]:
        assert (pixels == list(bytes.fromhex(colour))).all(axis=2).mean() > 0.02
    assert "exists" in cli("plot", arguments[0], "p.png", status=2).err


def test_plot_clips_no_label(monkeypatch):
    monkeypatch.setattr(picture, "_VISITS", 4)
    cli("plot", "sylvester(20)", "p.png")
    pixels = matplotlib.image.imread("p.png")
    assert (pixels[[0, -1]] == 1).all()
    assert (pixels[:, [0, -1]] == 1).all()


def test_list_gives_examples_that_work():
    for word in cli("list", "--json").objects:
        assert not distrib.check(word["example"]).false_claims
    assert "skew_regular(p)" in cli("list").out
