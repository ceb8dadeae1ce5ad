"""The ways in which a statement may change a variable, in the languages that list matrices."""

from __future__ import annotations

import re

ASSIGN = r"(?:(?<![-+*/^%|&<>=!~.@]):?=(?![=>])|<<?-)"
INDEX = r"(?:\[[^=]*\]|\([^=]*\)|\{[^=]*\}|\.(?!flags)\w+)+"
TARGETS = r"\A\s*[\[(]?(?:[\w~*]+ *, *)+[\w~*]+ *[\])]? *=(?!=)"  # of a tuple

_IN_PLACE = (
    r"(?:fill|sort|(?:ap|pre)pend|pop|insert|extend|remove|reverse|clear|put|swap|rescale|mult"
    r"|(?:item)?set(?!_imm|flags)|add(?:_|row|\b)|permute_|resize|shuffle|copyto|place|unbind"
    r"|mem|(?:row|col)_(?:del|op|swap)|echelonize|triangulize)\w*|at|(?!requires_grad)\w+[_!]"
)
_CHANGES = [  # of NAME, which INDEX may follow
    rf"NAME *INDEX *(?:{ASSIGN}|\+\+|--)",
    r"NAME *(?:INDEX)? *(?:(?:\.?(?:[-+*/^%@|&]|\*\*|//|<<|>>)|\.):?=(?!=)|\+\+|%<>%)",
    rf"NAME(?:INDEX)?\.(?:{_IN_PLACE})\(",
    rf"(?:(?i:\b(?:{_IN_PLACE}))|\bApply(?=\())[(\[] *NAME(?:.*\))?",
    r"(?:\bdel +|\b(?:out|dst) *= *|\(~|\+\+|[^<]->>? *(?=NAME(?:\[.*\])?\s*\Z))NAME",
    r"\b(?!\w*names)\w+\(NAME\) *<-",
    r"(?:\w!\(|\A\s*load\b).*NAME|NAME.*inplace *= *[tT]|\A\s*np\.\w+\(NAME,.*NAME\)",
    rf"(?={TARGETS})[^=]*NAME[^=]*=",
]


def whole_word(name: str) -> str:
    return rf"(?<![\w.]){name}\b"


def of_matrix(name: str, statement: str) -> re.Match[str] | None:
    """Any change but a plain assignment, which may give a matrix the same entries again."""
    pattern = "|".join(_CHANGES).replace("INDEX", INDEX)
    return re.search(pattern.replace("NAME", whole_word(name)), statement)


def of_view(name: str, statement: str) -> re.Match[str] | None:
    """A change through a name for a matrix's rows."""
    pattern = f"{_CHANGES[0]}|{_CHANGES[2]}".replace("INDEX", r"(?:\[[^=]*\])+")
    return re.search(pattern.replace("NAME", whole_word(name)), statement)
