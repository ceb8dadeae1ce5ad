"""What an interactive session adds to its text: prompts, colours and the names of results."""

from __future__ import annotations

import re

_PROMPT = re.compile(
    r"\n *+(?:(?:sage:|\.{4}:|gap>|julia>|octave:\d++>|>{1,3}|\.{3}:?|In \[\d++\]:|In\[\d++\]:=) "
    r"|Out\[\d++\](?://\w{1,9}Form)?[:=]|%\d++ =(?= \[)|#[#>](?= *+\[(?:,\d|\d++,)))"
)
_PROMPT_SIGNS = [  # A text with prompts has one of these pairs. The first is quick to find.
    (">", ">"),
    (":", "sage:"),
    (".", "\n..."),
    ("O", "Out["),
    ("I", "In"),
    ("%", " = ["),
    ("#", "[,1]"),
]
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}+m")
_OCTAVE_PAIR = re.compile(r"\(([^(),]{1,40}+),([^(),]{1,40}+)\)")


def plain(text: str) -> str:
    """The text without prompts, colours and the names of results. Every line keeps its number."""
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    if "#" in text and "# type: complex matrix" in text:  # Octave's save
        text = _OCTAVE_PAIR.sub(r"\1+\2j", text)
    if any(rare in text and sign in text for rare, sign in _PROMPT_SIGNS):
        text = _PROMPT.sub("\n", "\n" + text)[1:]
    return text
