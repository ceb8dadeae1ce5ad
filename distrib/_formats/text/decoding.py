"""From the bytes of a file to text with plain line ends."""

import codecs
import unicodedata
from pathlib import Path

from distrib._errors import InputError
from distrib._units import format_size

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-"),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"), ""),
    **dict.fromkeys(map(ord, "\x85\u2028\u2029"), "\n"),
    **dict.fromkeys(map(ord, "\u2018\u2019\u201c\u201d"), '"'),
    **dict.fromkeys(range(0x239B, 0x23A7), " "),  # pieces of tall brackets
    **dict.fromkeys(range(0x2500, 0x2580), " "),  # box drawing
}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2], data[1:4096:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else "utf-8-sig"


def read_text(name: str, path: Path, limit: int, advice: str, *, guess: bool = True) -> str:
    """The text of a file. With `guess`, what is not Unicode is read as Windows-1252."""
    with path.open("rb") as file:
        data = b"" if path.stat().st_size > limit else file.read(limit + 1)
    if max(len(data), path.stat().st_size) > limit:
        raise InputError(f"{name} is larger than the limit of {format_size(limit)}. {advice}")
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError as error:
        if not guess or encoding != "utf-8-sig":
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: this is not Unicode. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file, a .npy file or a Zarr array.")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def simplify(text: str) -> str:
    """Replace typographic minus signs, spaces and quotes with plain ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_PLAIN)
