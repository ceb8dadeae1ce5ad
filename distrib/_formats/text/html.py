"""HTML: the cells of each table, and the text outside them."""

from __future__ import annotations

import re
from html.parser import HTMLParser

from distrib._formats.decoding import simplified
from distrib._formats.text.candidates import Numbered, may_hold_matrix

_TAG_AS_TEXT = {"sub": "_", "sup": "^", "br": " "}
_TAG_AS_TEXT |= dict.fromkeys(["s", "del", "strike"], "struck ")  # a word, and so never an entry
_MARKUP = re.compile(r"(?i)<(?:table|html|body|pre|p|br|tt)\b[^<>]{0,200}+>")


def has_markup(text: str) -> bool:
    """Whether a text has a tag that HTML puts around tables or lines."""
    return "<" in text and bool(_MARKUP.search(text))


class Page(HTMLParser):
    """A parsed page. A table inside a cell is one of its own."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.tables: dict[str, list[list[str]]] = {}
        self.comments: list[Numbered] = []  # those that may hold a matrix
        self._open: list[list[list[str]]] = []  # the tables that have not ended, inmost last
        self._in_cell = False
        self._pieces: list[str] = []
        self._line = 1  # on which the text so far ends
        self._is_broken = False  # a <br> has come, and no line end since
        self.feed(text + "\n")

    @property
    def text(self) -> str:
        """What stands outside the tables, on the lines where it stood."""
        return simplified("".join(self._pieces))

    def handle_comment(self, data: str) -> None:
        if may_hold_matrix(data) or has_markup(data):
            self.comments.append((self.getpos()[0], data))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        options = dict(attrs)
        if tag == "table":
            self._open.append(self.tables.setdefault(f"table {len(self.tables) + 1}", []))
        elif tag == "tr" and self._open:
            self._open[-1].append([])
        elif tag in ("td", "th") and self._open:
            self._start_cell(options)
        if tag in ("table", "tr", "td", "th"):
            self._in_cell = tag in ("td", "th")
        self.handle_data(_TAG_AS_TEXT.get(tag, ""))
        if tag == "br" and not self._open:
            self._is_broken = True
        if "overline" in (options.get("style") or ""):
            self.handle_data("-")

    def _start_cell(self, options: dict[str, str | None]) -> None:
        rows = self._open[-1]
        if not rows:
            rows.append([])
        is_merged = options.get("colspan", "1") != "1" or options.get("rowspan", "1") != "1"
        rows[-1].append("merged " if is_merged else "")  # a word, and so never an entry

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._in_cell = False
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if not self._open:
            line, _ = self.getpos()
            if self._is_broken and data:
                self._is_broken = False
                if not data.lstrip(" ").startswith("\n"):
                    data = "\n" + data
            self._pieces += ["\n" * (line - self._line), data]
            self._line = max(line, self._line) + data.count("\n")
        elif self._in_cell:
            table = self._open[-1]
            row = table[-1]
            row[-1] += data
