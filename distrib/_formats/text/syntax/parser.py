"""The parser for every language but Python, with one method for each rule of the grammar.

    program    = { statement ( ";" | line end ) }
    statement  = assignment { "," assignment }
    assignment = labelled { ( "=" | ":=" | "<-" | "+=" | ... ) labelled }
    labelled   = relation { ( ":" | "->" | "=>" ) relation }
    relation   = sum { other operator sum }
    sum        = product { ( "+" | "-" ) product }
    product    = signed { [ "*" | "/" | "." | "!" ] signed }
    signed     = { operator } power
    power      = postfix { "^" { "+" | "-" } postfix }
    postfix    = atom { "(" members ")" | "[" members "]" | "." name | "'" | "++" }
    atom       = list | number | name | string | "return" labelled | nothing
               | "(" members ")" | "[" members "]" | "{" members "}" | "{" program "}"
    members    = { assignment ( "," | ";" ) }

Any text that is not nested absurdly has a tree, so odd code beside a matrix is harmless. Whether an
expression is understood is decided later, and only where it holds a list.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from distrib._formats.text.faults import LineError
from distrib._formats.text.syntax.dialects import Dialect
from distrib._formats.text.syntax.tokens import (
    Brackets,
    Item,
    Kind,
    LineCounter,
    Token,
    nested,
    tokens,
)
from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

_DEEPEST = 50  # brackets within brackets

SIGNS = ("+", "-")
TIMES = ("*", ".*")
OVER = ("/", "./")
POWERS = ("^", ".^", "**")
LABELS = (":", "->", "->>", "=>")
PLAIN_ASSIGNMENTS = ("=", ":=", "<-", "<<-")
_COMPARISONS = ("==", "!=", "~=", "<=", ">=")
_PRODUCTS = (*TIMES, *OVER, ".", "!")
_TRANSPOSES = ("'", ".'")
_POSTFIXES = (*_TRANSPOSES, "++", "--")
_UNFINISHED = (*SIGNS, *TIMES, *OVER, *POWERS, *PLAIN_ASSIGNMENTS, "@", "%*%", "%>%")
_BLOCK_WORDS = ("else", "try", "do", "repeat")
_LEAVES = {
    Kind.NUMBER: Role.NUMBER,
    Kind.NAME: Role.NAME,
    Kind.STRING: Role.STRING,
    Kind.LIST: Role.LIST,
    Kind.ENTRIES: Role.OTHER,
}


def _operator(item: Item | None) -> str:
    """The operator that an item is, or "" if it is none."""
    return item.text if isinstance(item, Token) and item.kind is Kind.OPERATOR else ""


def _is_kind(item: Item | None, kind: Kind) -> bool:
    return isinstance(item, Token) and item.kind is kind


def _is_operand(item: Item | None) -> bool:
    return isinstance(item, Brackets) or (item is not None and item.kind in _LEAVES)


def _assigns(operator: str) -> bool:
    is_compound = operator.endswith("=") and operator not in _COMPARISONS
    return is_compound or operator in (*PLAIN_ASSIGNMENTS, "%<>%")


def _has_semicolon(group: Brackets) -> bool:
    return any(isinstance(item, Token) and item.text == ";" for item in group.items)


def _is_block(item: Item, before: Item | None) -> bool:
    """Whether braces hold statements, as after `f(x)` or `else`."""
    if not (isinstance(item, Brackets) and item.opener == "{"):
        return False
    if _has_semicolon(item):
        return True
    if isinstance(before, Brackets):
        return before.opener == "("
    return before is not None and before.text in _BLOCK_WORDS


def _continues(statement: list[Item], line: list[Item], ends_with_semicolon: bool) -> bool:
    """Whether a line belongs to the statement above it."""
    if len(statement) > 1 and _operator(statement[-1]) in _UNFINISHED:
        before = statement[-2]
        if _is_operand(before) or _operator(before) in _TRANSPOSES:
            return True
    if len(line) < 2 or not _is_operand(line[1]):
        return False
    if isinstance(line[0], Token) and line[0].text == "mod":
        return ends_with_semicolon
    operator = _operator(line[0])
    is_prefix = line[0].stop == line[1].start and _is_kind(line[1], Kind.NAME)
    if operator in SIGNS:  # or else the bullet of a list in prose
        return ends_with_semicolon or _operator(line[-1]) in (*SIGNS, *TIMES)
    if operator == "*":  # or else the bullet of a list in prose
        return ends_with_semicolon or not _is_kind(line[1], Kind.NAME) or len(line) == 2
    if operator == ".":
        return is_prefix
    if operator == "@":  # or else a macro or a decorator
        return not is_prefix
    return operator in _UNFINISHED and operator not in PLAIN_ASSIGNMENTS


def _lines(items: list[Item]) -> Iterator[tuple[list[Item], str]]:
    """The runs of items up to each line end, semicolon or block, with what ended them."""
    line: list[Item] = []
    for item in items:
        if isinstance(item, Token) and item.kind is Kind.END:
            yield line, item.text
            line = []
        elif _is_block(item, line[-1] if line else None):
            yield [*line, item], "}"
            line = []
        else:
            line.append(item)
    yield line, "\n"


def _statements(items: list[Item]) -> Iterator[list[Item]]:
    """The items of each statement, which may run on over several lines."""
    statement: list[Item] = []
    for line, end in _lines(items):
        if statement and line and not _continues(statement, line, end == ";"):
            yield statement
            statement = []
        statement += line
        if statement and end != "\n":
            yield statement
            statement = []
    if statement:
        yield statement


class _Source:
    """What the parsers of one text share."""

    def __init__(self, text: str) -> None:
        self.lines = LineCounter(text)
        self._lists = 0

    def leaf(self, token: Token) -> Syntax:
        """The node of one token. Lists are numbered in the order in which they are met."""
        text = token.text
        if token.kind is Kind.LIST:
            text = str(self._lists)
            self._lists += 1
        elif token.kind is Kind.STRING:
            text = text.strip("\"'")
        return Syntax(_LEAVES[token.kind], text, self.lines.line_at(token.start))


class _Parser:
    """Reads one statement, or the inside of one pair of brackets."""

    def __init__(self, source: _Source, items: list[Item], depth: int) -> None:
        self._source = source
        self._items = items
        self._depth = depth
        self._position = 0

    def _peek(self, ahead: int = 0) -> Item | None:
        position = self._position + ahead
        return self._items[position] if 0 <= position < len(self._items) else None

    def _take(self) -> Item:
        self._position += 1
        return self._items[self._position - 1]

    def _line(self) -> int:
        """The line of the next item, or else of the last."""
        item = self._peek() or self._peek(-1)
        return self._source.lines.line_at(item.start) if item else 0

    def _is_attached(self, ahead: int = 0) -> bool:
        """Whether an item follows the one before it without a space."""
        before, item = self._peek(ahead - 1), self._peek(ahead)
        return before is not None and item is not None and before.stop == item.start

    def _chain(self, operand: Callable[[], Syntax], joins: Callable[[str], bool]) -> Syntax:
        """Operands with operators between them that `joins` accepts, grouped from the left."""
        left = operand()
        while (operator := _operator(self._peek())) and joins(operator):
            line = self._line()
            self._take()
            left = Syntax(Role.BINARY, operator, line, [left, operand()])
        return left

    def statement(self) -> Syntax:
        first_line = self._line()
        parts: list[Syntax] = []
        for part in map(_turned, self.members()):
            targets: list[Syntax] = []  # as in `a, b = f()`
            while part.role is Role.ASSIGNMENT and parts and parts[-1].role is Role.NAME:
                targets.append(parts.pop())
            if targets:
                target = Syntax(Role.COLLECTION, "(", part.line, [*targets[::-1], part.first])
                parts.append(Syntax(Role.ASSIGNMENT, part.text, part.line, [target, part.last]))
            else:
                parts.append(part)
        last_line = self._source.lines.line_at(self._items[-1].stop)
        return Syntax(Role.STATEMENT, "", first_line, parts, last_line=last_line)

    def members(self) -> Iterator[Syntax]:
        while (item := self._peek()) is not None:
            if _operator(item) == "," or _is_kind(item, Kind.END):
                self._take()
            else:
                yield self._assignment()

    def _assignment(self) -> Syntax:
        targets = []
        value = self._labelled()
        while _assigns(_operator(self._peek())):
            line = self._line()
            operator = _operator(self._take())
            targets.append((operator, line, value))
            value = self._labelled()
        for operator, line, target in reversed(targets):
            value = Syntax(Role.ASSIGNMENT, operator, line, [target, value])
        return value

    def _labelled(self) -> Syntax:
        return self._chain(self._relation, lambda operator: operator in LABELS)

    def _relation(self) -> Syntax:
        return self._chain(self._sum, _is_ordinary)

    def _sum(self) -> Syntax:
        return self._chain(self._product, lambda operator: operator in SIGNS)

    def _product(self) -> Syntax:
        left = self._signed()
        while True:
            operator = _operator(self._peek())
            if operator not in (*_PRODUCTS, "!!") and not _is_operand(self._peek()):
                return left
            line = self._line()
            if operator in _PRODUCTS:
                self._take()
            else:
                operator = JUXTAPOSED
            left = Syntax(Role.BINARY, operator, line, [left, self._signed()])

    def _prefixed(self, operand: Callable[[], Syntax], allows: Callable[[str], bool]) -> Syntax:
        """An operand, after any number of operators that `allows` accepts."""
        prefixes = []
        while (operator := _operator(self._peek())) and allows(operator):
            prefixes.append((operator, self._line()))
            self._take()
        node = operand()
        for operator, line in reversed(prefixes):
            node = Syntax(Role.PREFIX, operator, line, [node])
        return node

    def _signed(self) -> Syntax:
        return self._prefixed(self._power, _is_ordinary)

    def _power(self) -> Syntax:
        def operand() -> Syntax:
            return self._prefixed(self._postfix, lambda operator: operator in SIGNS)

        return self._chain(operand, lambda operator: operator in POWERS)

    def _postfix(self) -> Syntax:
        node = self._atom()
        while longer := self._suffix(node):
            node = longer
        return node

    def _suffix(self, node: Syntax) -> Syntax | None:
        """A node with the call, index, attribute or operator that follows it, if one does."""
        item, following = self._peek(), self._peek(1)
        operator = _operator(item)
        if operator in _POSTFIXES:
            line = self._line()
            self._take()
            return Syntax(Role.POSTFIX, operator, line, [node])
        if operator in (".", "::", "$") and self._is_attached(1):
            if isinstance(following, Token) and following.kind is Kind.NAME:
                line = self._line()
                self._position += 2
                return Syntax(Role.ATTRIBUTE, following.text, line, [node])
            if isinstance(following, Brackets) and node.role is Role.NAME:  # Julia's exp.(x)
                self._take()
                return node
        if not isinstance(item, Brackets) or node.role is Role.NUMBER:
            return None
        if _is_block(item, self._peek(-1)):
            return None
        if not self._is_attached() and not (node.role is Role.NAME and item.opener == "("):
            return None
        line = self._line()
        self._take()
        if item.opener == "(":
            arguments = [_as_argument(member) for member in self._inside(item)]
            return Syntax(Role.CALL, "(", line, [node, *arguments])
        return Syntax(Role.INDEX, item.opener, line, [node, *self._inside(item)])

    def _atom(self) -> Syntax:
        line = self._line()
        if not _is_operand(self._peek()):
            return Syntax(Role.NOTHING, "", line)
        before = self._peek(-1)
        item = self._take()
        if isinstance(item, Brackets):
            return self._brackets(item, before, line)
        if item.text in ("return", "assert") and self._depth < _DEEPEST:
            self._depth += 1
            return Syntax(Role.STATEMENT, item.text, line, [self._labelled()])
        return self._source.leaf(item)

    def _brackets(self, group: Brackets, before: Item | None, line: int) -> Syntax:
        if _is_block(group, before) and self._depth < _DEEPEST:
            statements = _program(self._source, group.items, self._depth + 1)
            return Syntax(Role.STATEMENT, "{", line, list(statements))
        members = self._inside(group)
        if group.opener == "(" and len(members) == 1:
            return Syntax(Role.PREFIX, "(", line, members)
        opener = f"{group.opener};" if _has_semicolon(group) else group.opener
        return Syntax(Role.COLLECTION, opener, line, members)

    def _inside(self, group: Brackets) -> list[Syntax]:
        if self._depth >= _DEEPEST:
            raise LineError(self._line(), f"brackets are nested more than {_DEEPEST} deep.")
        items = [item for item in group.items if isinstance(item, Brackets) or item.text != "\n"]
        return list(_Parser(self._source, items, self._depth + 1).members())


def _is_ordinary(operator: str) -> bool:
    """Whether an operator is none of those that divide a statement into its parts."""
    return operator != "," and operator not in LABELS and not _assigns(operator)


def _turned(part: Syntax) -> Syntax:
    """R's `list -> name` as `name <- list`. Without a list, the arrow may be anything."""
    is_arrow = part.is_binary("->", "->>") and part.last.role is Role.NAME
    if is_arrow and any(node.role is Role.LIST for node in part.first.walk()):
        return Syntax(Role.ASSIGNMENT, "<-", part.line, [part.last, part.first])
    return part


def _as_argument(member: Syntax) -> Syntax:
    """A member of a call, where `name = value` is a keyword and assigns nothing."""
    if member.role is Role.ASSIGNMENT and member.text in ("=", ":="):
        if member.first.role is Role.NAME:
            return Syntax(Role.KEYWORD, member.first.text, member.line, [member.last])
        if member.first.role is Role.PREFIX:  # R's .Dim
            return Syntax(Role.KEYWORD, member.first.first.text, member.line, [member.last])
    return member


def _program(source: _Source, items: list[Item], depth: int) -> Iterator[Syntax]:
    for statement in _statements(items):
        yield _Parser(source, statement, depth).statement()


def parse(text: str, dialect: Dialect) -> list[Syntax]:
    """The statements of a text whose comments have been blanked."""
    return list(_program(_Source(text), nested(tokens(text, dialect)), depth=0))
