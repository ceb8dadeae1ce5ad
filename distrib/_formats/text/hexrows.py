"""Rows written as hex words: one to a line, or a whole matrix on a line."""

from __future__ import annotations

import re
from collections import Counter

from distrib._formats.text.lines import (
    COMPACT_BYTES,
    FULL_GAP,
    Line,
    LineError,
    Piece,
    sequence,
    split,
)

_SAMPLE = 200  # lines


def _words(text: str) -> list[str]:
    return [token.removeprefix("0x") for token in split(re.sub(r"^ *\d{1,9}:", "", text))]


def _is_header(words: list[str]) -> bool:
    """A B C D, and A1 A2 A3, are hex by chance."""
    numbered = len({word[0] for word in words}) == 1 and sequence([word[1:] for word in words])
    return len(words) > 1 and bool(sequence(words) or numbered)


def width_of(pieces: list[Piece], *, forced: bool) -> int | None:
    """The digits in a word, if the file starts with a matrix's worth of hex words."""
    counts: Counter[int] = Counter()
    lettered = set()
    for piece in [piece for piece in pieces if piece.text.strip()][:_SAMPLE]:
        if not (words := _words(piece.text[:10_000])):
            continue
        width = len(words[0])
        words = words[: 4 * width]
        is_hex = all(re.fullmatch(r"[\da-fA-F]+", word) for word in words) and not _is_header(words)
        if is_hex and (forced or width > 1 or len(words) == 4):
            counts[width] += len(words)
            if forced or re.search("[A-F]" if width == 1 else "[a-fA-F]", "".join(words)):
                lettered.add(width)
    likely = [width for width in lettered if counts[width] >= min(4 * width - 1, _SAMPLE // 2)]
    return max(likely, key=counts.__getitem__, default=None)


def rows(piece: Piece, width: int | None) -> list[Line]:
    """The rows on a line, as bits. None of them, if it is not hex."""
    if width is None or not (words := _words(piece.text)):
        return []
    good = [bool(re.fullmatch(rf"[\da-fA-F]{{{width}}}", word, re.ASCII)) for word in words]
    order = 4 * width
    if len(words) > order and all(good[:order]) and not good[order]:
        words, good = words[:order], good[:order]  # a remark follows the matrix
    if 2 * sum(good) <= len(words):
        return []
    if not all(good):
        problem = f"{words[good.index(False)][:20]!r} is not a hex row of {width} digits."
        raise LineError(piece.number, problem)
    found = []
    for k, word in enumerate(words):
        bits = f"{int(word, 16):0{order}b}"
        gap = FULL_GAP if k == 0 and len(words) >= order - 1 else 0
        found.append(
            Line(piece.number, bits, "compact", bits.encode().translate(COMPACT_BYTES), gap=gap)
        )
    return found
