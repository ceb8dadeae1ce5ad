"""The expression around a list. From the list upwards, each step is a *wrapper* or a *holder*.

A wrapper is understood: a sign, a factor, a constructor, a shape or a root of unity. A holder
leaves the list alone: an assignment, a collection, a comparison or prose. Anything else changes it.
"""

from __future__ import annotations

import cmath
import re
from dataclasses import dataclass, field, replace

from distrib._base.errors import shorten
from distrib._formats.text.candidates import Cast, Formula
from distrib._formats.text.faults import OtherKindError
from distrib._formats.text.syntax.arithmetic import NUMBER_TYPE, number_of, unsigned_zero
from distrib._formats.text.syntax.parser import LABELS, OVER, PLAIN_ASSIGNMENTS, SIGNS, TIMES
from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

ADVICE = "Nothing is evaluated: save the result, or apply a recipe to the list alone."
FIELD_OF_TWO = "GF(2)"

_MOST_STEPS = 200
_MOST_ARGUMENTS = 12
_CONSTRUCTOR = re.compile(  # in lower case, without dots or underscores
    r"(?:as|immutable|mutable|dense|sparse|cs[cr]|coo|s|m)?(?:array|mat|matrix)|[a-z]*tensor|arr2"
    r"|fromnumpy|constant|(?:data)?frame|parameter|registerbuffer|structure|sparse|sym|list|loads"
    r"|rbind|vstack|vertcat|vcat|matrixform|tableform|print(?:array|ln)?|disp(?:lay)?|vec"
    r"|cast|convert|changering|n|numeric|integer|complex"
)
_BY_COLUMNS = {"cbind", "hcat", "columnstack"}
_RESHAPES = {"reshape", "view", "arrayreshape", "partition"}
_METHODS = {
    *("astype", "to", "type", "float", "double", "half", "bfloat16", "cuda", "cpu"),
    *("cast", "int", "long", "type_as", "change_ring", "into", "to_owned", "to_vec", "unwrap"),
    *("copy", "clone", "tolist", "numpy", "contiguous"),
}
_CASTING_CLOSURE = re.compile(r"(\w++)(?: &)? \| \1 as (?P<type>\w++)")  # Rust's |v| v as f32
_DATA_KEYWORDS = {"data", "x", "a", "object", "value", "entries"}
_SIZE_KEYWORDS = {"nrow", "ncol", "nrows", "ncols", "dim", "Dim", "shape", "newshape"}
_TYPE_KEYWORDS = {"dtype", "datatype", "ring", "base_ring"}
_IDLE_KEYWORDS = {
    *("device", "requires_grad", "copy", "sparse", "immutable", "persistent"),
    *("index", "columns", "dimnames", "Dimnames", "name"),
}
_RECORDS = {"rec", "dict", "list", "struct", "array", "asarray", "tensor", "stack", "tuple"}
_APPENDERS = {"append", "push", "push_back"}
_KEEPERS = {  # functions that only store what they are given
    *_APPENDERS,
    *("Add", "BindGlobal", "InstallValue", "parametrize"),
    *("save", "savez", "savetxt", "savemat", "dump"),
}
_COMPARISON = re.compile(r"(?i)assert\w*|expect\w*|(?:is|array_|all_?)?(?:equal|close)|identical")
_RINGS_OF_RESIDUES = {"GF", "Zmod", "Integers", "FiniteField", "IntegerModRing"}
_UNSIGNED_CODES = {"B", "H", "I", "L", "Q", "?"}  # NumPy's letters for types
_LINKING_WORDS = {"is", "has", "are", "where", "which", "of"}
_OPERATOR_WORDS = {"mod", "and", "or", "not", "times", "plus", "minus"}


@dataclass
class Knowledge:
    """What the statements so far have said about names."""

    numbers: dict[tuple[int, str], complex] = field(default_factory=dict)
    fields_of_two: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Wrapping:
    """What the wrappers around a list make of it."""

    formula: Formula = field(default_factory=Formula)
    casts: tuple[Cast, ...] = ()
    sizes: tuple[int | None, ...] = ()  # None is one that is not known
    by_columns: bool | None = None  # None if no wrapper says

    def times(self, factor: complex) -> Wrapping:
        """With one more factor."""
        return replace(self, formula=replace(self.formula, factor=self.formula.factor * factor))

    def as_exponent(self, logarithm: complex) -> Wrapping:
        """As the exponent of the number with this logarithm."""
        return replace(self, formula=Formula(1, logarithm * self.formula.factor))

    def cast(self, *words: str) -> Wrapping:
        """Converted to the types, or into the rings, that these words may name."""
        casts = tuple(Cast(word, self.formula) for word in words)
        return replace(self, casts=self.casts + casts)


Wrapped = tuple[Wrapping, Syntax]  # a wrapping, and the expression that it describes


class ChangeError(OtherKindError):
    """An expression changes a list, in a way that is not understood."""

    def __init__(self, line: int, culprit: str) -> None:
        culprit = shorten(re.sub(r"^\\(?=\w)", "", culprit), 24)
        super().__init__(line, f"{culprit!r} touches the list. {ADVICE}")
        self.culprit = culprit


def is_field_of_two(node: Syntax) -> bool:
    """Whether a node names the ring in which -1 is 1."""
    if node.is_binary(JUXTAPOSED):
        return [child.text for child in node.children] == ["ZMod", "2"]  # in Lean
    is_ring = node.role is Role.CALL and node.callee in _RINGS_OF_RESIDUES
    return is_ring and [argument.text for argument in node.arguments] == ["2"]


def _simple(name: str) -> str:
    return name.lower().replace("_", "")


def _is_constructor(name: str) -> bool:
    return bool(_CONSTRUCTOR.fullmatch(_simple(name)) or NUMBER_TYPE.fullmatch(name))


def _is_matrix_space(node: Syntax) -> bool:
    """Whether a node is like Sage's MatrixSpace(ZZ, 4) or Magma's MatrixAlgebra(K, 4)."""
    return node.role is Role.CALL and "Matrix" in node.callee


class _Climber:
    """Takes the steps from a list through its wrappers."""

    def __init__(self, knowledge: Knowledge, *, is_python: bool) -> None:
        self._knowledge = knowledge
        self._is_python = is_python

    def _number(self, node: Syntax) -> complex | None:
        return number_of(node, self._knowledge.numbers)

    def step(self, wrapping: Wrapping, node: Syntax) -> Wrapped | None:
        """Go through the wrapper that is directly around a node, if there is one."""
        parent = node.parent
        if parent is None:
            return None
        if parent.role is Role.PREFIX and parent.text in (*SIGNS, "(", "!!", "&"):
            if parent.text == "&" and node.role is not Role.LIST:
                return None
            return wrapping.times(-1 if parent.text == "-" else 1), parent
        if parent.role is Role.BINARY:
            found = self._arithmetic(wrapping, node, parent) or self._typed(wrapping, node, parent)
            return (found, parent) if found else None
        if parent.role is Role.ATTRIBUTE:
            return self._method(wrapping, parent)
        if parent.role is Role.KEYWORD and parent.text in _DATA_KEYWORDS and parent.parent:
            return self._call(wrapping, parent, parent.parent)
        if parent.role in (Role.CALL, Role.INDEX) and node is not parent.first:
            return self._call(wrapping, node, parent)
        return None

    def _arithmetic(self, wrapping: Wrapping, node: Syntax, parent: Syntax) -> Wrapping | None:
        """A product with a number, a quotient by one, or a power of one."""
        number = self._number(parent.beside(node))
        is_first = node is parent.first
        if not number:
            return None
        if parent.text in TIMES or (parent.text == JUXTAPOSED and not is_first):
            return wrapping.times(number)
        if parent.text in OVER and is_first:
            return wrapping.times(1 / number)
        if parent.text in (".^", "**") and not is_first and wrapping.formula.exponent is None:
            return wrapping.as_exponent(cmath.log(unsigned_zero(number)))
        return None

    def _typed(self, wrapping: Wrapping, node: Syntax, parent: Syntax) -> Wrapping | None:
        """A constructor without round brackets: Int8[...], new int[][] {...}, vec![...]."""
        other = parent.beside(node)
        if node is parent.first:
            is_display = other.text in ("MatrixForm", "TableForm", "N")
            return wrapping if parent.text == "//" and is_display else None
        if parent.text == "!" and _is_matrix_space(other):
            return self._options(wrapping, other.arguments)
        if parent.text not in (JUXTAPOSED, "!"):
            return None
        if other.is_binary(JUXTAPOSED) and other.first.text == "new":
            other = other.last
        while other.role is Role.INDEX or (other.role is Role.PREFIX and other.text == "@"):
            other = other.first
        if other.role is Role.NAME and _is_constructor(other.text):
            return wrapping.cast(other.text)
        return None

    def _method(self, wrapping: Wrapping, attribute: Syntax) -> Wrapped | None:
        """A method that gives a shape or a type: .reshape(4, 4), .astype(int)."""
        call = attribute.parent
        if call is None or call.role is not Role.CALL or call.first is not attribute:
            return None
        if attribute.text in _RESHAPES:
            shaped = self._options(replace(wrapping, by_columns=False), call.arguments)
            if attribute.text == "view" and shaped.casts != wrapping.casts and not shaped.sizes:
                return None  # with a type, it reads the bytes anew
            return shaped, call
        if attribute.text in _METHODS:
            typed = self._options(wrapping.cast(attribute.text), call.arguments)
            return replace(typed, sizes=wrapping.sizes), call
        if attribute.text in ("map", "mapv") and len(call.arguments) == 1:
            leaves = " ".join(
                node.text for node in call.last.walk() if node.role is not Role.BINARY
            )
            if cast := _CASTING_CLOSURE.fullmatch(leaves):
                return wrapping.cast(cast["type"]), call
        return None

    def _call(self, wrapping: Wrapping, node: Syntax, call: Syntax) -> Wrapped | None:
        """A function that is given the list: a constructor, `reshape` or `exp`."""
        if len(call.children) > _MOST_ARGUMENTS:
            return None
        name = _simple(call.callee)
        others = [argument for argument in call.arguments if argument is not node]
        if name == "exp" and not others and wrapping.formula.exponent is None:
            return wrapping.as_exponent(1), call
        if _is_matrix_space(call.first):
            others = call.first.arguments
        elif name in _BY_COLUMNS:
            wrapping = replace(wrapping, by_columns=True)
        elif name == "reshape":  # a bare one is MATLAB's, Julia's or Fortran's
            is_bare = call.first.role is Role.NAME and not self._is_python
            wrapping = replace(wrapping, by_columns=is_bare)
        elif name not in _RESHAPES and not _is_constructor(name):
            return None
        if name.startswith(("print", "disp")):
            return wrapping, call
        if name in ("rbind", "vstack", "vertcat", "vcat", *_BY_COLUMNS) and others:
            return None
        return self._options(wrapping.cast(call.callee), others), call

    def _options(self, wrapping: Wrapping, arguments: list[Syntax]) -> Wrapping:
        """Take in the other arguments of a constructor: rings, types, sizes and the order."""
        for argument in arguments[:_MOST_ARGUMENTS]:
            if argument.role is Role.KEYWORD:
                wrapping = self._keyword(wrapping, argument)
            elif argument.text in ("T", "TRUE"):  # R's byrow
                wrapping = replace(wrapping, by_columns=False)
            elif sizes := self._sizes(argument):
                wrapping = replace(wrapping, sizes=wrapping.sizes + sizes)
            else:
                wrapping = wrapping.cast(self._type(argument))
        return wrapping

    def _keyword(self, wrapping: Wrapping, keyword: Syntax) -> Wrapping:
        """Take in a named argument. One that is not known may change the list, and is refused."""
        name = keyword.text
        value = keyword.first
        is_plain_layout = value.text == "rectangular" or (value.text == "[" and not value.children)
        if name in _IDLE_KEYWORDS or (name in ("shape", "storage") and is_plain_layout):
            return wrapping
        if name in _TYPE_KEYWORDS:
            return wrapping.cast(self._type(value))
        if name in _SIZE_KEYWORDS and (sizes := self._sizes(value)):
            return replace(wrapping, sizes=wrapping.sizes + sizes)
        if name in _SIZE_KEYWORDS and name != "shape":
            return replace(wrapping, sizes=(*wrapping.sizes, None))
        if name == "byrow" and value.text in ("T", "TRUE", "F", "FALSE"):
            return replace(wrapping, by_columns=value.text.startswith("F"))
        if name == "order" and value.text in ("C", "F"):  # it matters only where a shape is given
            return replace(wrapping, by_columns=value.text == "F") if wrapping.sizes else wrapping
        raise ChangeError(keyword.line, name)

    def _sizes(self, node: Syntax) -> tuple[int | None, ...]:
        """The sizes in an argument such as 4, n, (4, 4) or c(4, 4). Empty if it is no size."""
        if node.role is Role.COLLECTION or (node.role is Role.CALL and node.callee == "c"):
            members = node.children if node.role is Role.COLLECTION else node.arguments
            return tuple(self._size(member) for member in members[:_MOST_ARGUMENTS]) or (None,)
        is_letter = node.role is Role.NAME and re.fullmatch("[a-zN]", node.text)
        return (self._size(node),) if is_letter or self._number(node) is not None else ()

    def _size(self, node: Syntax) -> int | None:
        number = self._number(node)
        return round(number.real) if number and number.real > 0 else None

    def _type(self, node: Syntax) -> str:
        """The word for a type or a ring."""
        if is_field_of_two(node) or node.text in self._knowledge.fields_of_two:
            return FIELD_OF_TWO
        if node.role is Role.STRING and node.text in _UNSIGNED_CODES:
            return f"unsigned {node.text!r}"
        if any(each.role is Role.LIST for each in [node, *node.children[:_MOST_ARGUMENTS]]):
            raise ChangeError(node.line, node.parent.callee if node.parent else "")
        return node.text


def unwrap(node: Syntax, wrapping: Wrapping, knowledge: Knowledge, *, is_python: bool) -> Wrapped:
    """Go up from a list, or from its name, through all of its wrappers."""
    climber = _Climber(knowledge, is_python=is_python)
    for _ in range(_MOST_STEPS):
        step = climber.step(wrapping, node)
        if step is None:
            break
        wrapping, node = step
    return wrapping, node


def _compares(parent: Syntax, node: Syntax) -> bool:
    """Whether a list is compared with another matrix. To compare it with a number makes a mask."""
    if parent.is_binary("==", "!=", "~="):
        return number_of(parent.beside(node), {}) is None
    return parent.role is Role.CALL and bool(_COMPARISON.fullmatch(parent.callee))


def _is_title(node: Syntax) -> bool:
    """Whether the things before a list are only words."""
    last = node.last if node.role is Role.BINARY else node
    if last.text in _OPERATOR_WORDS:
        return False
    for _ in range(_MOST_STEPS):
        if not node.is_binary(JUXTAPOSED, "."):
            return node.role in (Role.NAME, Role.ATTRIBUTE)
        if node.last.role is Role.LIST:
            return False
        node = node.first
    return False


def _is_prose(node: Syntax, *, allows_title: bool) -> bool:
    """Whether a list stands in a sentence, as in "The matrix [...] is Hadamard"."""
    parent = node.parent
    if parent and parent.is_binary(JUXTAPOSED) and node is parent.last:
        if not (allows_title and _is_title(parent.first)):
            return False
        node, parent = parent, parent.parent
        if parent is None or parent.role is Role.STATEMENT or parent.is_binary(":"):
            return True
    if parent is None or node is not parent.children[0]:
        return False
    if parent.is_binary(".", ":") and parent.last.role is Role.NOTHING:
        return node.role is not Role.BINARY or node.text != JUXTAPOSED or _ends_statement(parent)
    word = parent.last.first if parent.last.role is Role.CALL else parent.last
    return parent.is_binary(JUXTAPOSED) and word.text in _LINKING_WORDS


def _ends_statement(node: Syntax) -> bool:
    return node.parent is None or node.parent.role is Role.STATEMENT or node.parent.is_binary(":")


def _holds(parent: Syntax, node: Syntax) -> bool:
    """Whether a node is just a member of its parent."""
    if parent.role is Role.COLLECTION:
        return not parent.text.endswith(";") or len(parent.children) == 1
    if parent.role is Role.KEYWORD:
        return True
    if parent.role is Role.CALL and node is not parent.first:
        is_gathered = node.role in (Role.COLLECTION, Role.KEYWORD) or parent.callee == "list"
        return parent.callee in _KEEPERS or (is_gathered and parent.callee in _RECORDS)
    if parent.role is Role.PREFIX:
        return parent.text == "("
    if parent.is_binary(".", ":") and parent.last.role is Role.NOTHING:  # a full stop
        return True
    return parent.is_binary(*LABELS) and node is parent.last


def _is_appending(node: Syntax) -> bool:
    """Whether a node is a call such as `matrices.append(...)`."""
    return (
        node.role is Role.CALL and node.first.role is Role.ATTRIBUTE and node.callee in _APPENDERS
    )


def _culprit(parent: Syntax, node: Syntax) -> str:
    """What a message calls the step that is not understood."""
    if parent.role is Role.ATTRIBUTE:
        return f".{parent.text}"
    if parent.role in (Role.CALL, Role.INDEX) and node is not parent.first:
        return parent.callee or parent.text
    if parent.is_binary(JUXTAPOSED):
        other = parent.beside(node)
        while other.role is Role.BINARY:
            other = other.last
        return "[...]" if other.role is Role.LIST else other.text
    return parent.text


def holder(node: Syntax, *, allows_title: bool) -> tuple[Syntax | None, bool]:
    """The assignment or `append` that is given a wrapped list, and whether in a collection.

    Raises ChangeError at the first step on the way that may change the list.
    """
    is_member = False
    for _ in range(_MOST_STEPS):
        parent = node.parent
        if parent is None or parent.role is Role.STATEMENT or _compares(parent, node):
            return None, is_member
        if parent.role is Role.ASSIGNMENT and parent.text in PLAIN_ASSIGNMENTS:
            return (parent if node is parent.last else None), is_member
        if not _holds(parent, node):
            if _is_prose(node, allows_title=allows_title):
                return None, is_member
            raise ChangeError(parent.line, _culprit(parent, node))
        if _is_appending(parent):
            return parent, True
        is_member = is_member or parent.role in (Role.COLLECTION, Role.CALL)
        node = parent
    raise ChangeError(node.line, node.text)
