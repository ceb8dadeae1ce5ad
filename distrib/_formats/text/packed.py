"""Catalogues that pack their entries: rows as hex words, and matrices as BH1 lines."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from distrib._formats.text.lines import Line, LineError, Numbered, Table
from distrib._formats.text.tokens import Vocabulary, split

_SAMPLE = 200  # lines
_COUNTS = [[*"12"], [*"012"], [*"123"]]


def _words(text: str) -> list[str]:
    return [token.removeprefix("0x") for token in split(re.sub(r"^ *\w{1,30} ?:?[:=]", "", text))]


def hex_width(texts: Iterable[Numbered], *, forced: bool) -> int | None:
    """The digits in a word, if the text starts with a matrix's worth of hex words."""
    counts: Counter[int] = Counter()
    lettered = set()
    for _, text in itertools.islice(filter(lambda x: x[1].strip(), texts), _SAMPLE):
        width = len(words[0]) if (words := _words(text[:10_000])) else 0
        words = words[: 4 * width]
        numbered = len({x[0] for x in words}) == 1 and [x[1:] for x in words[:3]] in _COUNTS
        is_header = numbered or words == [*"ABCD"]  # hex by chance
        is_hex = words and all(re.fullmatch(rf"[\da-fA-F]{{{width}}}", word) for word in words)
        if is_hex and not is_header and (forced or width > 1 or len(words) == 4):
            counts[width] += len(words)
            if forced or re.search("[A-F]" if width == 1 else "[a-fA-F]", "".join(words)):
                lettered.add(width)
    likely = [width for width in lettered if counts[width] >= min(4 * width - 1, _SAMPLE // 2)]
    return max(likely, key=counts.__getitem__, default=None)


def as_bits(texts: Iterable[Numbered], width: int) -> Iterator[Numbered]:
    """The lines, with a line of bits for each hex word."""
    order = 4 * width
    for number, text in texts:
        words = _words(text)
        good = [bool(re.fullmatch(rf"[\da-fA-F]{{{width}}}", word, re.ASCII)) for word in words]
        if len(words) > order and all(good[:order]) and not good[order]:
            words, good = words[:order], good[:order]  # a remark follows the matrix
        if 2 * sum(good) <= len(words):
            yield number, text
        elif not all(good):
            problem = f"{words[good.index(False)][:20]!r} is not a hex row of {width} digits."
            raise LineError(number, problem)
        else:
            yield from [(number, "")] * (len(words) >= order - 1)
            yield from ((number, f"{int(word, 16):0{order}b}") for word in words)


def butson(
    texts: Iterable[Numbered], vocabulary: Vocabulary, found: list[Table]
) -> Iterator[Numbered]:
    """Take out the lines of BH1, the order twice, the root of unity, and n * n exponents."""
    for number, text in texts:
        if line := re.fullmatch(r" *BH1(\S{3})(\d.*?)\s*", text):
            (n, width, q), digits = (ord(letter) - 48 for letter in line[1]), line[2]
            if q not in (2, 4):
                roots = "cube roots" if q == 3 else f"{q}-th roots"
                raise LineError(
                    number, f"the entries are {roots} of unity. Only ±1 and ±i can be read."
                )
            if n < 1 or n != width or len(digits) != n * n or digits.strip("0123"[:q]):
                raise LineError(number, f"a BH1 line of order {n} needs {n * n} digits below {q}.")
            cells = vocabulary.read(digits.replace("1", "2") if q == 2 else digits)
            rows = [cells[k : k + n] for k in range(0, n * n, n)]
            found.append(
                Table(
                    [Line(number, text, row) for row in rows], rows, vocabulary, reading="exponents"
                )
            )
        elif re.search(r"\d{16}", text):
            raise LineError(number, "this looks like a BH1 line with a damaged start.")
        else:
            yield number, text
