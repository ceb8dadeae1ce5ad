"""Cut text into lines, so that each row of a list stands alone however it was wrapped."""

from __future__ import annotations

import re
from collections.abc import Iterator

from distrib._formats.text.lines import BREAK, Piece, is_sign_word, split

_GROUP = re.compile(r"[\[{(]([^\[\]{}()]*+)[\]})]")
_NEXT_IS_GROUP = re.compile(r"[\s,;]*+[\[{(]")
_PUNCTUATION = re.compile(r"[\s\[\]{}(),;]*+(?:\d{1,9}[:.]\s*+)?")
_EMPTY = re.compile(r"\[ *+\]")  # Maple prints one between rows
_CONTINUATION = re.compile(r"(?:\.\.\.|\\) {0,9}\n")


def _outside(text: str, number: int, *, between_rows: bool) -> Iterator[Piece]:
    """The lines around the rows of a list. The end of the list ends a matrix."""
    if between_rows and _PUNCTUATION.fullmatch(text):
        yield Piece(
            number,
            BREAK if re.search(r"[\]})]", _EMPTY.sub("", text)) else "",
            text.count("\n") - 1,
        )
        return
    for offset, line in enumerate(text.split("\n")):
        yield Piece(number + offset, line)


def _rows(body: str, number: int, *, is_row: bool) -> Iterator[Piece]:
    """The rows inside one pair of brackets."""
    if re.search(r"[\"']", body) and any(map(is_sign_word, split(body))):
        ends = r"[,\n]"  # a list of strings
    elif ";" in body and any(len(split(part)) > 1 for part in body.split(";", 2)[:2]):
        ends = r"[;\n]"
    elif is_row or "\n" not in body.strip():
        yield Piece(number, _CONTINUATION.sub(" ", body))
        return
    else:
        ends = r"\n"
    yield Piece(number, BREAK)
    for part in re.split(f"({ends})", _CONTINUATION.sub("\v", body)):
        if part.strip(" \t\v\n,;"):
            yield Piece(number + part.lstrip(" ").startswith("\v"), part)
        number += part.count("\n") + part.count("\v")
    yield Piece(number, BREAK)


def cut(text: str) -> Iterator[Piece]:
    done, number, previous_end = 0, 1, -1
    for group in _GROUP.finditer(text):
        start, body = group.start(), group[1]
        before = text[max(0, start - 200) : start]
        line = before.rpartition("\n")[2]
        follows = previous_end >= 0 and not text[previous_end:start][:200].strip(" \t\n,;")
        in_list = (
            follows or before.rstrip().endswith(("[", "{", "((")) or before.rstrip()[-1:] == "("
        )
        has_sibling = follows or bool(_NEXT_IS_GROUP.match(text, group.end()))
        is_row = has_sibling or before.rstrip().endswith(("[", "{"))
        several = "\n" in body.strip() or ";" in body
        in_prose = re.search(r"[^\W\d]", line) or re.match(
            r" *[^\W\d]", text[group.end() : group.end() + 9]
        )
        previous_end = -1
        if (
            (not several and not in_list and in_prose)
            or re.search(r"\w\Z", line)
            or not body.strip()
        ):
            continue  # a call, a subscript or an aside: it stays part of its line
        yield from _outside(text[done:start], number, between_rows=done > 0)
        number += text.count("\n", done, start)
        yield from _rows(body, number, is_row=is_row)
        number += body.count("\n")
        done = previous_end = group.end()
    yield from _outside(text[done:], number, between_rows=False)
