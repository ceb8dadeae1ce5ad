"""The arithmetic that is understood, in an entry and around a list. Nothing is ever executed.

Other languages' spellings become Python's, `ast` parses the result, and `_value` has one case
for each rule. Whatever has no case raises NotUnderstoodError.
"""

from __future__ import annotations

import ast
import cmath
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import NamedTuple

LIST = "\0"  # stands for a list in an expression, where the lists get the names _0, _1, ...
VARIABLE = r"[a-zA-Z](?:_?\d{1,2})?"

Known = Mapping[str, complex]

_NUMBERS = {"pi": cmath.pi, "Pi": cmath.pi} | dict.fromkeys(["i", "I", "im", "j", "zeta4"], 1j)
_SPELLINGS = [
    (r"[\s\\]+", " "),
    (
        r"\w*Matrix\w*\((.*)\) ?(?:! ?\0|\( ?\0 ?\))",
        "matrix(\\1, \0)",
    ),  # in Magma's and Sage's spaces
    (r"(?<=\w)\{\w+\}(?=[(\0])|\.(?=[*/^(]|Dim)|(?<=\d)L\b", ""),
    (r"\b([A-Za-z]\w*)\0", "\\1(\0)"),  # as in Int8[1 1; 1 -1]
    (r"(?<=[\d.]) ?(?:im|[iI])\b", "j"),
    (r"\^", "**"),
    (":=", "="),
    ("zeta_4", "zeta4"),
    (r"(?<=[\w)\].\0]) (?=[\w(\0])|(?<=[)\]\0])(?=[\w(\0])|\b(\d+j?)(?=pi|sqrt|\0)", r"\1*"),
]
_CONSTRUCTORS = re.compile(
    r"(?i)(?:as_?|immutable|mutable)?(?:array|mat|matrix|\w*tensor)|from_numpy|constant|dataframe"
    r"|parameter|register_buffer"
    r"|structure|[rc]bind|vstack|vertcat|sparse|list|loads|matrixform|tableform|print(?:array)?"
    r"|disp(?:lay)?|single|double|(?:u?int|float|complex)\d*"
)
_METHODS = re.compile("astype|to|type|float|double|half|bfloat16|cuda|cpu|copy|clone|tolist|numpy")
_SIZES = re.compile(r"(?:(?:n(?:row|col)s?|[dD]im)=.*|\d+)")
_OPTIONS = re.compile(  # that leave the entries alone
    r"(?:dtype|datatype|device|requires_grad|copy|order|sparse|immutable|(?:base_)?ring|index"
    r"|columns|[dD]imnames)=.*|storage=rectangular|shape=(?:\[\]|rectangular)"
    r"|byrow=(?:T|TRUE|F|FALSE)"
)
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "%"}


class NotUnderstoodError(Exception):
    """Its argument is the operator or the name at fault, where that is known."""


class Value(NamedTuple):
    """`factor * name`, or `factor * exp(exponent * name)`. Without a name, a number."""

    factor: complex
    name: str = ""
    exponent: complex | None = None
    calls: str = ""  # the constructors around a list, and their options
    sizes: tuple[int, ...] = ()  # that they are given

    @property
    def is_bare(self) -> bool:
        return self.factor == 1 and self.exponent is None


def _has_list(node: ast.AST) -> bool:
    return any(isinstance(x, ast.Name) and re.fullmatch(r"_\d+", x.id) for x in ast.walk(node))


def _constructed(name: str, inner: Value, others: list[ast.AST]) -> Value:
    sizes, calls = inner.sizes, f"{inner.calls} {name}"
    for each in others:
        if _SIZES.fullmatch(text := ast.unparse(each)):
            sizes += tuple(map(int, re.findall(r"\b\d+", text)))
        elif _has_list(each) or (isinstance(each, ast.keyword) and not _OPTIONS.fullmatch(text)):
            raise NotUnderstoodError(name if _has_list(each) else text.partition("=")[0])
        calls += f" {text}"
    return inner._replace(calls=calls, sizes=sizes)


def _call(call: ast.Call, known: Known) -> Value:
    name, arguments = ast.unparse(call.func).rpartition(".")[2], [*call.args, *call.keywords]
    if isinstance(call.func, ast.Attribute) and _has_list(call.func):
        if not _METHODS.fullmatch(name):
            raise NotUnderstoodError(f".{name}")
        return _constructed(name, _value(call.func.value, known), arguments)
    inner = next(filter(_has_list, call.args), call.args[0] if len(call.args) == 1 else None)
    if inner and _CONSTRUCTORS.fullmatch(name):
        return _constructed(name, _value(inner, known), [x for x in arguments if x is not inner])
    if inner and len(arguments) == 1 and name.lower() == "exp":
        return _binary(Value(cmath.e), "^", _value(inner, known))
    if inner and len(arguments) == 1 and name in ("sqrt", "Sqrt", "E") and not _has_list(inner):
        x = _value(inner, known)
        turn = _binary(Value(2j * cmath.pi), "/", x).factor if name == "E" else None
        return Value(cmath.exp(turn)) if turn else _binary(x, "^", Value(0.5))
    raise NotUnderstoodError(name)


def _binary(left: Value, operator: str, right: Value) -> Value:
    base = complex(left.factor.real, left.factor.imag + 0)  # -1 - 0j would have the root -i
    if operator == "*" and not (left.name and right.name):
        return (left if left.name else right)._replace(factor=left.factor * right.factor)
    if operator == "/" and not right.name:
        return left._replace(factor=left.factor / right.factor)
    if operator == "^" and not (left.name or right.name):
        return Value(base**right.factor)
    if operator == "^" and not left.name and right.name[0] == "_" and right.exponent is None:
        return right._replace(factor=1, exponent=cmath.log(base) * right.factor)
    if operator in ("+", "-") and not (left.name or right.name or base.imag or right.factor.real):
        return Value(base + right.factor if operator == "+" else base - right.factor)
    raise NotUnderstoodError(operator)


def _value(node: ast.expr, known: Known) -> Value:
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return Value(complex(number))
        case ast.Name(id=name) | ast.Attribute(attr="pi" as name) if name in known:
            return Value(known[name])
        case ast.Name(id=name) if re.fullmatch(rf"_\d+|{VARIABLE}", name):
            return Value(1, name)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            factor = Value(-1 if isinstance(sign, ast.USub) else 1)
            return _binary(factor, "*", _value(operand, known))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            sides = (_value(x, known) if _has_list(x) else None for x in (left, right))
            symbol, (first, second) = _OPERATORS[type(operator)], sides
            if (first or second) and symbol in "+-%":
                raise NotUnderstoodError(symbol)
            return _binary(first or _value(left, known), symbol, second or _value(right, known))
        case ast.Attribute(attr=name):  # a dot before a list is Mathematica's product
            raise NotUnderstoodError("." if name.startswith("_") else f".{name}")
        case ast.Call():
            return _call(node, known)
        case ast.Subscript(value=ast.Name() as name, slice=inner) if not _has_list(name):  # Exp[x]
            return _call(ast.Call(name, [inner], []), known)
    raise NotUnderstoodError("")


def _members(node: ast.expr) -> Iterator[ast.expr]:
    """The expressions that hold a list, looking through collections of them."""
    match node:
        case ast.List(elts=inside) | ast.Tuple(elts=inside) | ast.Set(elts=inside):
            pass
        case ast.Dict(values=inside):
            pass
        case ast.Call(func=ast.Attribute(attr="array" | "tensor"), args=[ast.List(elts=inside)]):
            pass
        case ast.Call(func=ast.Name(id="rec" | "dict" | "list"), args=[], keywords=named):
            inside = [each.value for each in named]
        case _:
            yield node
            return
    for each in filter(_has_list, inside):
        yield from _members(each)


def evaluate(text: str, known: Known) -> list[Value]:
    """The value of an expression; of a collection, the values of the lists in it."""
    if re.search(r"(?<!\.)\^[\s(]*\0", text):
        raise NotUnderstoodError("^")  # a function of the matrix, and not of each entry
    for pattern, new in _SPELLINGS:
        text = re.sub(pattern, new, text)
    first, *rest = text.split(LIST)
    names = [f"_{k}" for k in range(len(rest))]
    try:
        with warnings.catch_warnings(action="ignore"):
            python = first + "".join(map(str.__add__, names, rest))
            tree = ast.parse(python.strip(), mode="eval").body
        values = [_value(each, {**_NUMBERS, **known}) for each in _members(tree)]
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise NotUnderstoodError("") from None
    if [value.name for value in values if value.name.startswith("_")] != names:
        raise NotUnderstoodError("")
    return values
