"""Python, by its own parser. Its tree is turned into ours, with each name in its true scope."""

from __future__ import annotations

import ast
import itertools
import re
import warnings
from collections import deque
from typing import NamedTuple

from distrib._base import limits
from distrib._formats.text.syntax.dialects import PYTHON
from distrib._formats.text.syntax.tokens import HIDDEN_LINE_END, LIST_MARK, tokens
from distrib._formats.text.syntax.tree import Role, Syntax

_LIST_NAME = "__lifted_list_"
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_SIGNS = (ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.expr_context)  # and no operands
_WORDS = {ast.IfExp: "if", ast.Starred: "*", ast.Slice: ":", ast.ListComp: "for"}  # for messages
_BLANK = ast.Name("")
_USES: dict[type, ast.expr] = {  # of each operator on empty names, so that Python spells it
    **{x: ast.UnaryOp(x(), _BLANK) for x in ast.unaryop.__subclasses__()},
    **{x: ast.Compare(_BLANK, [x()], [_BLANK]) for x in ast.cmpop.__subclasses__()},
    **{x: ast.BinOp(_BLANK, x(), _BLANK) for x in ast.operator.__subclasses__()},
}
_OPERATORS: dict[type, str] = {kind: ast.unparse(use).strip() for kind, use in _USES.items()}


class _Scope(NamedTuple):
    """A function, and the names that are local to it."""

    number: int
    names: frozenset[str]


Scopes = tuple[_Scope, ...]  # those around a node, inmost first


def _local_names(scope: ast.AST) -> frozenset[str]:
    """The parameters of a function, and the names that it assigns to."""
    names: set[str] = set()
    outer: set[str] = set()
    stack = list(ast.iter_child_nodes(scope))
    while stack:
        node = stack.pop()
        if isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            outer.update(node.names)
        if not isinstance(node, (*_FUNCTIONS, ast.Lambda, ast.comprehension)):
            stack += ast.iter_child_nodes(node)
    return frozenset(names - outer)


class _Converter:
    """Converts a module. Functions come last, since they may run after any other line."""

    def __init__(self) -> None:
        self._scopes: Scopes = ()
        self._numbers = itertools.count(1)
        self._bodies: deque[tuple[list[ast.stmt], Scopes]] = deque()
        self._line = 1

    def module(self, tree: ast.Module) -> list[Syntax]:
        statements = []
        self._bodies.append((tree.body, ()))
        while self._bodies:
            body, self._scopes = self._bodies.popleft()
            statements += [self._node(Role.STATEMENT, "", each) for each in body]
        return statements

    def _node(self, role: Role, text: str, *parts: ast.AST) -> Syntax:
        line = self._line
        return Syntax(role, text, line, [self._convert(part) for part in parts])

    def _convert(self, node: ast.AST) -> Syntax:
        self._line = getattr(node, "lineno", self._line)
        if isinstance(node, _FUNCTIONS):
            return self._function(node)
        if isinstance(node, ast.expr | ast.keyword):
            return self._expression(node)
        if isinstance(node, ast.comprehension):
            return self._node(Role.OTHER, "for", *ast.iter_child_nodes(node))
        return self._statement(node)

    def _function(self, function: ast.FunctionDef | ast.AsyncFunctionDef) -> Syntax:
        """What the head of a function assigns: any list that is a default. Its body comes later."""
        inner = (_Scope(next(self._numbers), _local_names(function)), *self._scopes)
        self._bodies.append((function.body, inner))
        line = self._line
        arguments = function.args
        parts = []
        positional = [*arguments.posonlyargs, *arguments.args]
        pairs = [
            *zip(positional[::-1], arguments.defaults[::-1], strict=False),
            *zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True),
        ]
        for parameter, default in pairs:
            if default is None:
                continue
            value = self._convert(default)
            if any(node.role is Role.LIST for node in value.walk()):
                name = Syntax(Role.NAME, parameter.arg, value.line, scope=inner[0].number)
                value = Syntax(Role.ASSIGNMENT, "=", value.line, [name, value])
            parts.append(value)
        others = [*positional, *arguments.kwonlyargs, *function.decorator_list]
        return Syntax(Role.STATEMENT, "", line, [*parts, *map(self._convert, others)])

    def _assignment(self, operator: str, targets: list[ast.expr], value: ast.expr | None) -> Syntax:
        line = self._line
        node = self._convert(value) if value else Syntax(Role.NOTHING, "", line)
        for target in reversed(targets):
            node = Syntax(Role.ASSIGNMENT, operator, line, [self._convert(target), node])
        return node

    def _statement(self, node: ast.AST) -> Syntax:
        line = self._line
        match node:
            case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) if len(names) == len(values):
                pairs = zip(names, values, strict=True)
                parts = [self._assignment("=", [name], value) for name, value in pairs]
            case ast.Assign(targets, value):
                parts = [self._assignment("=", targets, value)]
            case ast.AnnAssign(target, _, ast.expr() as value):
                parts = [self._assignment("=", [target], value)]
            case ast.AugAssign(target, operator, value):
                parts = [self._assignment(f"{_OPERATORS[type(operator)]}=", [target], value)]
            case ast.For(target, values, body, rest):
                parts = [self._assignment("=", [target], values)]
                parts += map(self._convert, [*body, *rest])
            case ast.Delete(targets):  # to delete a whole name changes no list
                entries = [target for target in targets if not isinstance(target, ast.Name)]
                parts = [self._assignment("=", entries, None)]
            case _:
                parts = [self._convert(child) for child in ast.iter_child_nodes(node)]
        return Syntax(Role.STATEMENT, "", line, parts)

    def _leaf(self, node: ast.Name | ast.Constant) -> Syntax:
        if isinstance(node, ast.Constant):
            if isinstance(node.value, str):
                return self._node(Role.STRING, node.value)
            if type(node.value) in (int, float, complex):
                return self._node(Role.NUMBER, ast.unparse(node))
            return self._node(Role.NAME, repr(node.value))
        if node.id.startswith(_LIST_NAME):
            return self._node(Role.LIST, node.id.removeprefix(_LIST_NAME))
        scope = next((number for number, names in self._scopes if node.id in names), 0)
        return Syntax(Role.NAME, node.id, self._line, scope=scope)

    def _operation(self, operator: ast.AST, left: ast.expr, right: ast.expr) -> Syntax:
        self._line = right.lineno
        return self._node(Role.BINARY, _OPERATORS[type(operator)], left, right)

    def _expression(self, node: ast.expr | ast.keyword) -> Syntax:
        match node:
            case ast.Name() | ast.Constant():
                return self._leaf(node)
            case ast.UnaryOp(operator, operand):
                return self._node(Role.PREFIX, _OPERATORS[type(operator)], operand)
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
                return self._operation(sign, left, right)
            case ast.Attribute(value, name):
                self._line = node.end_lineno or self._line
                return self._node(Role.ATTRIBUTE, name, value)
            case ast.Call(function, arguments, keywords):
                return self._node(Role.CALL, "(", function, *arguments, *keywords)
            case ast.keyword(name, value):
                return self._node(Role.KEYWORD, name or "**", value)
            case ast.Subscript(value, index):
                indices = index.elts if isinstance(index, ast.Tuple) else [index]
                return self._node(Role.INDEX, "[", value, *indices)
        return self._compound(node)

    def _compound(self, node: ast.expr | ast.keyword) -> Syntax:
        """An expression of which only the parts matter, such as a tuple or a condition."""
        parts = [child for child in ast.iter_child_nodes(node) if not isinstance(child, _SIGNS)]
        match node:
            case ast.List() | ast.Tuple() | ast.Set() | ast.Dict():
                return self._node(Role.COLLECTION, "(", *parts)
            case ast.NamedExpr(target, value):
                steps = [self._assignment("=", [target], value), self._convert(target)]
                return Syntax(Role.STATEMENT, "", self._line, steps)  # its value is a use
            case ast.Yield() | ast.Lambda():
                return self._node(Role.STATEMENT, "", *parts)
            case ast.BoolOp(operator):
                return self._node(Role.OTHER, type(operator).__name__.lower(), *parts)
        return self._node(Role.OTHER, _WORDS.get(type(node), type(node).__name__), *parts)


def parse(text: str) -> list[Syntax] | None:
    """The statements of a text whose lists were lifted out, or None if Python rejects it."""
    if len(text) > limits.TEXT_CODE or _LIST_NAME in text:
        return None
    if len(text) > limits.TEXT_TOKENS:  # a shorter text cannot have too many
        deque(tokens(text, PYTHON), maxlen=0)
    numbers = itertools.count()

    def as_name(mark: re.Match[str]) -> str:
        line_ends = "\n" * mark[0].count(HIDDEN_LINE_END)
        return f"({_LIST_NAME}{next(numbers)}{line_ends})"

    source = re.sub(f"{LIST_MARK}{HIDDEN_LINE_END}*+", as_name, text)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _Converter().module(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
