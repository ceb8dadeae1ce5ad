"""Catalogues that pack their entries: rows as hex words, and matrices as BH1 lines."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from distrib._formats.text import tables
from distrib._formats.text.candidates import Candidate, Grid, Likeness, Numbered
from distrib._formats.text.cells import Vocabulary, split
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables import lines, pages

_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 10_000  # characters of a line
_LONGEST_QUOTE = 20  # characters of a word, in a message
_BITS = 4  # in a hex digit
_NAME = re.compile(r" *+\w{1,30}+ ?:?[:=]")
_HEX_WORD = re.compile(r"[0-9a-fA-F]++")
_BUTSON_LINE = re.compile(r" *+BH1(?P<sizes>\S{3})(?P<digits>\d.*)")
_BUTSON_ZERO = ord("0")  # a number x is written as the character 48 + x


def _words(text: str) -> list[str]:
    """The tokens of a line, without its name and without any 0x."""
    if lines.is_comment(text):
        return []
    if name := _NAME.match(text):
        text = text[name.end() :]
    return [token.removeprefix("0x") for token in split(text)]


def _is_hex(word: str, width: int) -> bool:
    return len(word) == width and bool(_HEX_WORD.fullmatch(word))


def _is_header(words: list[str], *, has_signs: bool) -> bool:
    """Whether some words are hex by chance: A1 A2 A3, A B C D, or any letters among signs."""
    indices = "".join(word[1:] for word in words[:3])
    is_numbered = len({word[0] for word in words}) == 1 and indices in ("12", "012", "123")
    are_letters = all(len(word) == 1 and word.isalpha() for word in words)
    return is_numbered or words == list("ABCD") or (are_letters and has_signs)


def hex_width(text: str, *, is_forced: bool) -> int | None:
    """The digits in a word, if the text starts with a matrix's worth of hex words."""
    counts: Counter[int] = Counter()
    lettered = set()
    if not is_forced and not any(letter in text for letter in "abcdefABCDEF"):
        return None
    has_signs = not is_forced and "-1" in text
    filled = (line for line in text.split("\n", 10 * _SAMPLE_LINES) if line.strip())
    for line in itertools.islice(filled, _SAMPLE_LINES):
        if "-1" in line:
            continue
        words = _words(line[:_SAMPLE_LENGTH])
        width = len(words[0]) if words else 0
        rest = words[_BITS * width :]
        words = words[: _BITS * width]
        if width == 1 and rest and not rest[0].isalpha():
            continue  # a longer row, whose label is a letter
        are_hex = bool(words) and all(_is_hex(word, width) for word in words)
        if not are_hex or _is_header(words, has_signs=has_signs):
            continue
        if is_forced or width > 1 or (len(words) == _BITS and not set(line) & set(";\"'")):
            counts[width] += len(words)
            letters = "[A-F]" if width == 1 else "[a-fA-F]"  # a b c d are variables
            if is_forced or re.search(letters, "".join(words)):
                lettered.add(width)
    likely = [x for x in lettered if counts[x] >= min(_BITS * x - 1, _SAMPLE_LINES // 2)]
    return max(likely, key=counts.__getitem__, default=None)


def _as_bits(texts: Iterable[Numbered], width: int) -> Iterator[Numbered]:
    """The lines, with a line of bits for each hex word."""
    order = _BITS * width
    for number, text in texts:
        words = _words(re.split(r"\s(?:#|%|//)", text, maxsplit=1)[0])
        is_hex = [_is_hex(word, width) for word in words]
        if len(words) > order and all(is_hex[:order]) and not is_hex[order]:
            words, is_hex = words[:order], is_hex[:order]  # a remark follows the matrix
        if 2 * sum(is_hex) <= len(words):
            yield number, text
        elif not all(is_hex):
            word = words[is_hex.index(False)][:_LONGEST_QUOTE]
            raise LineError(number, f"{word!r} is not a hex row of {width} digits.")
        else:
            if len(words) >= order - 1:
                yield number, ""  # sets a whole matrix off from the one before
            for word in words:
                yield number, f"{int(word, 16):0{order}b}"


def read_hex(text: str, width: int) -> list[Candidate]:
    """The matrices whose rows are hex words of `width` digits."""
    found = tables.of_lines(lambda: _as_bits(pages.numbered(text), width))
    for candidate in found:
        if candidate.grid:
            candidate.grid.reading = "hex"
    return found


def has_butson_line(text: str) -> bool:
    """Whether a line of a text starts as those of a catalogue of Butson matrices do."""
    return "B" in text and "BH1" in text and bool(re.search(r"(?m)^ *+BH1\S{3}\d", text))


def _butson_grid(number: int, line: re.Match[str], vocabulary: Vocabulary) -> Grid:
    """The exponents of i on one BH1 line."""
    order, width, root = (ord(letter) - _BUTSON_ZERO for letter in line["sizes"])
    digits = line["digits"].rstrip()
    if root not in (2, 4):
        roots = "cube roots" if root == 3 else f"{root}-th roots"
        raise LineError(number, f"the entries are {roots} of unity. Only ±1 and ±i can be read.")
    if order < 1 or order != width or len(digits) != order**2 or digits.strip("0123"[:root]):
        raise LineError(
            number, f"a BH1 line of order {order} needs {order**2} digits below {root}."
        )
    marks = vocabulary.read(digits.replace("1", "2") if root == 2 else digits)
    rows = [marks[start : start + order] for start in range(0, len(marks), order)]
    return Grid(rows, [number] * order, vocabulary, reading="exponents")


def read_butson(text: str) -> list[Candidate]:
    """Lines of BH1, the order twice, the root of unity, and the exponents. Also any tables."""
    vocabulary = Vocabulary(lambda _: False)
    found = []
    rest = []
    for number, line in pages.numbered(text):
        if packed := _BUTSON_LINE.fullmatch(line):
            grid = _butson_grid(number, packed, vocabulary)
            found.append(Candidate(number, Likeness.SQUARE, grid))
        elif re.search(r"\d{16}", line) and not lines.is_comment(line):
            raise LineError(number, "this looks like a BH1 line with a damaged start.")
        else:
            rest.append((number, line))
    others = [x for x in tables.of_lines(lambda: rest) if x.likeness is not Likeness.UNLIKELY]
    return found + others
