"""The tokenizer, for every language. It has two grains, which agree on strings and comments.

`landmarks` finds only comments, strings and brackets, so a row of a million entries costs it two
tokens. `tokens` finds every word and operator, and is run on what is left around the lists.

Every pattern here is possessive or bounded, so the time is linear.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from distrib._base import limits
from distrib._formats.text.faults import LineError
from distrib._formats.text.syntax.dialects import Dialect

LIST_MARK = "\0"  # stands in a text for a list that was lifted out
HIDDEN_LINE_END = "\v"  # counts as a line, and ends no statement

_CLOSERS = {"(": ")", "[": "]", "{": "}", "<": ">"}
_OPENERS = {closer: opener for opener, closer in _CLOSERS.items()}
_LOOK_BACK = 200  # characters
_MOST_ABSENT = 9  # Each missing closing mark costs a search to the end of the text.

_STRING = {
    '"': re.compile(r'"(?:[^"\\\n]++|\\.)*+"', re.DOTALL),
    "'": re.compile(r"'(?:[^'\\\n]++|\\.)*+'", re.DOTALL),
}
_STRING_WITHOUT_ESCAPES = re.compile(r"'[^'\n]*+'")
_RAW_STRING_START = re.compile(r'(?<=R)"(\w{0,16})\(')  # of C++
_MAPLE_MATRIX = re.compile(r"<(?:\s*+<[^<>]*+>\s*+[,|]?){2,}+\s*+>")
_R_OPERATOR = r"%[^\s%]{1,9}%"
_OPERAND = re.compile(  # what may follow % or //, and is no prose
    r"=| *+(?:[\d.]++|[a-zA-Z]\b)(?! *+\w)| *+[\w.]*+\(|(?<=/) *+[A-Z]\w*+(?! *+\w)"
)

_TOKEN = re.compile(
    rf"""
    (?P<SPACE>   [^\S\n]++ | `++ | \\[^\S\n]*+\n | \.\.\.[^\S\n]*+\n )
  | (?P<END>     [\n;] )
  | (?P<LIST>    {LIST_MARK}\v*+ )
  | (?P<ENTRIES> (?=[-+\d]) [-+\d.,\t ij]{{80,}}+ )
  | (?P<NUMBER>  (?:\d++(?:\.(?!\^)\d*+)?+|\.\d++) (?:[eE][-+]?\d++)?+ (?:(?:im|[ijILf])\b)?+ )
  | (?P<NAME>    [^\W\d]\w*+ )
  | (?P<OPEN>    [(\[{{] )
  | (?P<CLOSE>   [)\]}}] )
  | (?P<OPERATOR>
        {_R_OPERATOR} | <<?- | ->>? | => | [=!~<>]= | \\[a-zA-Z]++ | :: | !! | \+\+ | --
      | (?:\.?(?:\*\*|//|<<|>>|[-+*/^%@|&])|\.)?:?=
      | \*\* | // | \.[-+*/^'] | .
    )
    """,
    re.VERBOSE | re.DOTALL,
)


class Kind(Enum):
    """The kinds of token."""

    COMMENT = auto()
    STRING = auto()
    OPEN = auto()
    CLOSE = auto()
    END = auto()  # of a statement: a line end or a semicolon
    LIST = auto()
    ENTRIES = auto()  # a long row of a table, which is no code
    NUMBER = auto()
    NAME = auto()
    OPERATOR = auto()


class Token(NamedTuple):
    """A piece of the text, and where it lies."""

    kind: Kind
    text: str
    start: int
    stop: int


@dataclass(slots=True)
class Brackets:
    """A pair of brackets, with the tokens and groups between them."""

    opener: str
    start: int
    stop: int = 0
    items: list[Token | Brackets] = field(default_factory=list)


Item = Token | Brackets


class LineCounter:
    """The line of a position. A question costs its distance from the last one."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._line = 1

    def line_at(self, position: int) -> int:
        start, stop = sorted((self._position, position))
        ends = self._text.count("\n", start, stop) + self._text.count(HIDDEN_LINE_END, start, stop)
        self._line += ends if position > self._position else -ends
        self._position = position
        return self._line


def follows_value(text: str, position: int) -> bool:
    """Whether a word or a closing bracket ends exactly here."""
    before = text[position - 1 : position]
    return before.isalnum() or before in ("_", ")", "]", "}", LIST_MARK, HIDDEN_LINE_END)


@cache
def _plain_text(dialect: Dialect) -> re.Pattern[str]:
    """A stretch without landmarks. Short strings and the brackets of E(4) are part of it."""
    pairs = (*dialect.block_comments, *dialect.long_strings)
    marks = [*dialect.line_comments, *(opener for opener, _ in pairs)]
    firsts = {mark[0] for mark in marks} - set("(\"'")
    special = re.escape("()[]{}\"'<" + "".join(firsts))
    inside = r"""[^()\[\]{}"'#%,;\n]"""
    harmless = [
        rf"\((?:{inside}++|\({inside}*+\))*+\)",
        r'(?<![\\R])"[^"\n\\\[{;]*+"',
        r"(?<![\w)\]}.'\\])'[^'\n\\\[{;]*+'",
        r"<(?!\s*+<)",
        *map(re.escape, firsts),
    ]
    any_mark = "|".join(map(re.escape, marks)) or "(?!)"
    return re.compile(rf"(?:[^{special}]++|(?!{any_mark})(?:{'|'.join(harmless)}))*+")


class _Scanner:
    """Finds where the comment or the string that starts at a position ends."""

    def __init__(self, text: str, dialect: Dialect) -> None:
        self._text = text
        self._dialect = dialect
        self._absent: set[str] = set()  # closing marks that the rest of the text lacks

    def _after(self, closer: str, position: int, *, has_escapes: bool = False) -> int | None:
        """The position after the next closing mark, or None if there is none."""
        while closer not in self._absent:
            position = self._text.find(closer, position)
            if position < 0:
                self._absent.add(closer)
            elif has_escapes and self._is_escaped(position):
                position += 1
            else:
                return position + len(closer)
        return None

    def _is_escaped(self, position: int) -> bool:
        before = self._text[max(0, position - _LOOK_BACK) : position]
        return (len(before) - len(before.rstrip("\\"))) % 2 == 1

    def _is_operator(self, mark: str, position: int) -> bool:
        """Whether % or // stands between two operands."""
        line = self._text[max(0, position - _LOOK_BACK) : position].rpartition("\n")[2].rstrip()
        if re.search(rf"{_R_OPERATOR}\Z", line + mark):  # this is its second half
            return True
        if not follows_value(line, len(line)):
            return False
        if line[-1].isdigit() and ("=" not in line or line.count("[") > line.count("]")):
            return False  # it follows a row of entries
        rest = self._text[position : position + _LOOK_BACK]
        return bool(re.match(_R_OPERATOR, rest) or _OPERAND.match(rest, len(mark)))

    def comment_end(self, position: int) -> int | None:
        """Where the comment that starts here ends, or None if none starts."""
        text = self._text
        for opener, closer in self._dialect.block_comments:
            if text.startswith(opener, position):
                if opener == "(*" and follows_value(text, position):
                    return None  # as in f(*args)
                stop = self._after(closer, position + len(opener))
                if stop is None and text.startswith((" ", "\n"), position + len(opener)):
                    line = LineCounter(text).line_at(position)
                    raise LineError(line, "this comment is never closed.")
                return stop
        for mark in self._dialect.line_comments:
            if text.startswith(mark, position):
                if mark in self._dialect.doubtful_comments and self._is_operator(mark, position):
                    return None
                stop = text.find("\n", position)
                return len(text) if stop < 0 else stop
        return None

    def string_end(self, position: int) -> int | None:
        """Where the string that starts here ends, or None if none starts."""
        text = self._text
        if text[position - 1 : position] == "\\":
            return None
        if raw := _RAW_STRING_START.match(text, position):
            if len(self._absent) >= _MOST_ABSENT:
                return None
            return self._after(f'){raw[1]}"', raw.end())
        for opener, closer in self._dialect.long_strings:
            if text.startswith(opener, position):
                return self._after(closer, position + len(opener), has_escapes=True)
        pattern = _STRING.get(text[position])
        if text[position] == "'" and self._dialect.has_transpose:
            if follows_value(text, position) or text[position - 1 : position] in (".", "'"):
                return None
            pattern = _STRING_WITHOUT_ESCAPES
        found = pattern.match(text, position) if pattern else None
        return found.end() if found else None


def _counted(text: str, found: Iterable[Token], most: int) -> Iterator[Token]:
    """The same tokens, of which more than `most` are refused."""
    for count, token in enumerate(found):
        if count > most:
            line = LineCounter(text).line_at(token.start)
            raise LineError(line, f"the text has more than {most:,} words and brackets of code.")
        yield token


def _landmarks(text: str, dialect: Dialect) -> Iterator[Token]:
    scanner = _Scanner(text, dialect)
    plain_text = _plain_text(dialect)
    start = 0
    while plain := plain_text.match(text, start):
        start = plain.end()
        if start == len(text):
            break
        sign = text[start]
        stop: int | None = start + 1
        if sign in "[{":
            kind = Kind.OPEN
        elif sign in ")]}":
            kind = Kind.CLOSE
        elif sign == "<" and (matrix := _MAPLE_MATRIX.match(text, start)):
            for angle in re.compile("[<>]").finditer(text, *matrix.span()):
                yield Token(Kind.OPEN if angle[0] == "<" else Kind.CLOSE, angle[0], *angle.span())
            start = matrix.end()
            continue
        elif stop := scanner.comment_end(start):
            kind = Kind.COMMENT
        elif stop := scanner.string_end(start):
            kind = Kind.STRING
        else:
            kind = Kind.OPEN if sign == "(" else Kind.OPERATOR
        stop = stop or start + 1
        yield Token(kind, text[start:stop], start, stop)
        start = stop


def landmarks(text: str, dialect: Dialect) -> Iterator[Token]:
    """The comments, brackets and longer strings of a text, and the signs that opened none."""
    return _counted(text, _landmarks(text, dialect), limits.TEXT_LANDMARKS)


def _tokens(text: str, dialect: Dialect) -> Iterator[Token]:
    scanner = _Scanner(text, dialect)
    start = 0
    while found := _TOKEN.match(text, start):
        stop = scanner.string_end(start) if text[start] in "\"'" else None
        if stop:
            yield Token(Kind.STRING, text[start:stop], start, stop)
        elif found.lastgroup and found.lastgroup != "SPACE":
            yield Token(Kind[found.lastgroup], found[0], start, found.end())
        start = stop or found.end()


def tokens(text: str, dialect: Dialect) -> Iterator[Token]:
    """Every token of a text whose comments have been blanked."""
    return _counted(text, _tokens(text, dialect), limits.TEXT_TOKENS)


def _dissolve(groups: list[Brackets], into: Brackets) -> None:
    """Give the contents of groups that were never closed to the one around them."""
    for group in groups:
        into.items.append(Token(Kind.OPERATOR, group.opener, group.start, group.start + 1))
        into.items += group.items


def nested(found: Iterable[Token]) -> list[Item]:
    """The tokens, grouped by their brackets. A bracket without a partner becomes an operator."""
    stack = [Brackets("", 0)]
    open_count: Counter[str] = Counter()
    for token in found:
        if token.kind is Kind.OPEN:
            stack.append(Brackets(token.text, token.start))
            open_count[token.text] += 1
        elif token.kind is not Kind.CLOSE:
            stack[-1].items.append(token)
        elif not open_count[_OPENERS[token.text]]:
            stack[-1].items.append(token._replace(kind=Kind.OPERATOR))
        else:
            opener = _OPENERS[token.text]
            unclosed = []
            while (group := stack.pop()).opener != opener:
                unclosed.append(group)
                open_count[group.opener] -= 1
            open_count[opener] -= 1
            _dissolve(unclosed[::-1], group)
            group.stop = token.stop
            stack[-1].items.append(group)
    _dissolve(stack[1:], stack[0])
    return stack[0].items
