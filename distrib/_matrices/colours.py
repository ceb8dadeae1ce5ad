"""Entries as pixels."""

from __future__ import annotations

import colorsys
import io

import numpy as np
from numpy.typing import NDArray

from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node

Colour = tuple[float, float, float]

_UNIT_COLOURS = ["F0E442", "D55E00", "0072B2", "56B4E9"]  # Okabe and Ito's, for 1, i, -1, -i
_SHADES = [1.0, 0.55, -0.6, 0.25, -0.3]  # of further symbols: towards black, or else white
_UNITS_BY_SHADE = [codes.ONE, codes.MINUS_ONE, codes.I, codes.MINUS_I]
_SATURATION, _BRIGHTNESS = 0.85, 0.95  # of the hues, where symbols are too many for shades
_ZERO_COLOUR = (1.0, 1.0, 1.0)
THUMBNAIL = 256  # pixels along a side


def _shaded(channel: float, shade: float) -> float:
    """A positive shade is the part of the colour kept; a negative one, the part of white added."""
    return channel * shade if shade > 0 else channel - shade * (1 - channel)


def _colour(code: int, symbols: list[int]) -> Colour:
    if code == codes.ZERO:
        return _ZERO_COLOUR
    symbol, exponent = codes.symbol_of(code), code % 4
    if len(symbols) > len(_SHADES):  # a hue for each symbol, and a shade for each unit
        hue = symbols.index(symbol) / len(symbols)
        base = list(colorsys.hsv_to_rgb(hue, _SATURATION, _BRIGHTNESS))
        shade = _SHADES[_UNITS_BY_SHADE.index(exponent)]
    else:  # a colour for each unit, and a shade for each symbol
        base = [x / 255 for x in bytes.fromhex(_UNIT_COLOURS[exponent])]
        shade = _SHADES[symbols[::-1].index(symbol)]
    red, green, blue = (_shaded(channel, shade) for channel in base)
    return red, green, blue


def paint(entries: Codes) -> tuple[NDArray[np.float64], dict[int, Colour]]:
    """The pixels, and the colour of each code that occurs."""
    present = sorted(codes.present(entries))
    palette = np.zeros((codes.COUNT, 3))
    colours = {code: _colour(code, codes.symbols_of(present)) for code in present}
    palette[present] = list(colours.values())
    return palette[entries], colours


def thumbnail(node: Node) -> bytes:
    """A PNG of the top left corner, which costs the same at any order."""
    from matplotlib.image import imsave  # noqa: PLC0415 - slow to import

    side = min(node.order, THUMBNAIL)
    places = np.arange(side).repeat(THUMBNAIL // side)
    entries = node.window(0, 0, side, side)[np.ix_(places, places)]
    pixels, _ = paint(entries)
    png = io.BytesIO()
    imsave(png, pixels, format="png")
    return png.getvalue()
