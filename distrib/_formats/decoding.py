"""From the bytes of a file to text with plain line ends."""

import codecs
import io
import re
import unicodedata
from pathlib import Path

import numpy as np

from distrib._base.errors import InputError
from distrib._base.units import format_size

_PIECE = 2**20  # characters that are decoded at once
_NARROWED = 16 * _PIECE  # bytes, above which a text is kept in one byte a character
_SAMPLE = 4096  # bytes by which an encoding without a mark is told
_LAST_ASCII = 127
_PADDING = "\0\x1a"  # that may end a file: zeros, and DOS's end mark
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DOTS = "•●∙⋅·"  # which stand for 0 in a row that has no other zero, and no sign
_DOTTED_ROW = re.compile(rf"(?m)^(?:\w++:?)?+[{_DOTS}1-9 \t,;&|\\\[\]()]++$")
_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-"),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"), ""),
    **dict.fromkeys(map(ord, "\x85\u2028\u2029"), "\n"),
    **dict.fromkeys(map(ord, "\u2018\u2019\u201c\u201d"), '"'),
    **str.maketrans({"π": "pi", "·": "*", "⁄": "/"}),
    **dict.fromkeys(map(ord, "…⋮⋯⋱"), "..."),
    **dict.fromkeys(range(0x239B, 0x23A7), " "),  # pieces of tall brackets
    **dict.fromkeys(range(0x2500, 0x2580), " "),  # box drawing
}


def _encoding(data: bytes) -> str:
    """The encoding of a file: by its mark, or else by the zero bytes that UTF-16 gives ASCII."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else "utf-8-sig"


def simplified(piece: str, *, narrow: bool = False) -> str:
    """Typographic signs as plain ones. If `narrow`, what is left takes a byte a character."""
    if piece.isascii():
        return piece
    points = np.frombuffer(piece.encode("utf-32-le", "surrogatepass"), np.uint32)
    distinct = np.flatnonzero(np.bincount(points[points > _LAST_ASCII]))
    if any(dot in piece for dot in _DOTS):
        piece = _DOTTED_ROW.sub(lambda row: re.sub(f"[{_DOTS}]", ".", row[0]), piece)
    for sign in map(chr, distinct.tolist()):
        plain = unicodedata.normalize("NFKC", sign).translate(_PLAIN)
        if sign in "²³":
            plain = f"^{plain}"
        if plain != sign:
            piece = piece.replace(sign, plain)
    if "√" in piece:
        piece = re.sub(r"√(\w+)", r"sqrt(\1)", piece).replace("√", "sqrt")
    return piece.encode("latin-1", "replace").decode("latin-1") if narrow else piece


def _decoded(data: bytes, encoding: str, errors: str, *, simplify: bool) -> list[str]:
    """The text in pieces of whole lines, since one wide character widens all of a string."""
    with io.TextIOWrapper(io.BytesIO(data), encoding, errors) as stream:
        pieces = iter(lambda: stream.read(_PIECE) + stream.readline(_PIECE), "")
        if not simplify:
            return list(pieces)
        return [simplified(piece, narrow=len(data) > _NARROWED) for piece in pieces]


def read_text(name: str, path: Path, limit: int, advice: str, *, tolerant: bool) -> str:
    """The text of a file. If `tolerant` it is simplified, and may be in Windows-1252."""
    with path.open("rb") as file:
        data = b"" if path.stat().st_size > limit else file.read(limit + 1)
    if max(len(data), path.stat().st_size) > limit:
        raise InputError(f"{name} is larger than the limit of {format_size(limit)}. {advice}")
    encoding = _encoding(data)
    try:
        pieces = _decoded(data, encoding, "strict", simplify=tolerant)
    except UnicodeDecodeError:
        if not tolerant or encoding != "utf-8-sig":
            line = data.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
            raise InputError(
                f"{name}, line {line}: this is not Unicode. Save it as UTF-8."
            ) from None
        pieces = _decoded(data, "cp1252", "replace", simplify=True)
    del data
    text = "".join(pieces).rstrip(_PADDING)
    if "\0" in text:
        raise InputError(f"{name} is not a text file, or in any other format that can be read.")
    return text.replace("\v", " ") if tolerant and "\v" in text else text
