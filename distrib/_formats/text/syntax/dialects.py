"""How each family of languages writes its comments and strings."""

from __future__ import annotations

from dataclasses import dataclass, replace

Marks = tuple[str, str]  # that open and close something

_SLASH_STAR = ("/*", "*/")
_ROUND_STAR = ("(*", "*)")
_PERCENT_BRACE = ("%{", "%}")
_TRIPLE_QUOTES = (('"""', '"""'), ("'''", "'''"))


@dataclass(frozen=True)
class Dialect:
    """What the tokenizer must know of a language."""

    name: str
    line_comments: tuple[str, ...] = ()
    block_comments: tuple[Marks, ...] = ()
    long_strings: tuple[Marks, ...] = _TRIPLE_QUOTES  # which may hold line ends
    doubtful_comments: tuple[str, ...] = ()  # line comments that may also be operators
    has_transpose: bool = True  # an apostrophe after a value is an operator


PYTHON = Dialect("Python", ("#",), has_transpose=False)
JULIA = Dialect("Julia", ("#",), (("#=", "=#"),))
LEAN = Dialect("Lean", ("--",), (("/-", "-/"),))
LATEX = Dialect("LaTeX", long_strings=())  # its formulas, once translated
UNKNOWN = Dialect(
    "unknown",
    ("#", "%", "//"),
    (_SLASH_STAR, _ROUND_STAR, _PERCENT_BRACE),
    doubtful_comments=("%", "//"),
)
C = Dialect("C", ("//",), (_SLASH_STAR,), (('"""', '"""'), ("`", "`")))
_R = Dialect("R", ("#",), long_strings=(('"', '"'),))
_GAP = Dialect("GAP or Maple", ("#",), (_ROUND_STAR,))
_MATHEMATICA = Dialect("Mathematica", block_comments=(_ROUND_STAR,))
_FORTRAN = Dialect("Fortran", ("!",))
_PARI = Dialect("PARI", ("\\\\",), (_SLASH_STAR,))
_DOT_M = replace(UNKNOWN, name="MATLAB, Magma or Mathematica", doubtful_comments=("//",))

_SUFFIXES = {
    PYTHON: "py pyi pyx sage",
    JULIA: "jl",
    LEAN: "lean",
    C: "c h cc cpp cxx hh hpp cu cuh cs go java js kt rs scala swift ts mag magma",
    _R: "r",
    _GAP: "g gap gi gd mpl",
    _MATHEMATICA: "wl wls",
    _FORTRAN: "f90 f95 f03 f08",
    _PARI: "gp",
    _DOT_M: "m",
}
BY_SUFFIX = {
    f".{suffix}": dialect for dialect, suffixes in _SUFFIXES.items() for suffix in suffixes.split()
}
