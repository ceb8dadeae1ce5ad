"""The statements around lists: each must be understood whole, and none may change a matrix."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

from distrib._errors import shorten
from distrib._formats.text import changes, lists
from distrib._formats.text.changes import ASSIGN, INDEX, TARGETS
from distrib._formats.text.expressions import LIST, NotUnderstoodError, Value, evaluate
from distrib._formats.text.lines import LineError, Table

_MARKS = re.compile(r"[\[({};\n]|,(?= *\w+ *=[^=])")
_BLOCK = re.compile(r"(?:\)|\b(?:else|try|do|class \w+|namespace \w+|-> \w+))\s*\Z")
_UNFINISHED = re.compile(
    r"(?:[\w)\]\0\v'] *(?:\.?[-+*/^@]|:?=|<-|[\[(]+)|\.\.\.|(?<!\\)\\|\A *[\[(]+) *\Z"
)
_CONTINUED = re.compile(r"(?m)\s*+(?:[-+*/^@].*;[ \t]*$|\.\w+[(\n]|%\S*%|[*/^] ?[\d(])")
_HEAD = re.compile(
    rf"{ASSIGN}|(?<!:):(?!:)|\breturn\b|[-=]>|\A\s*+(?:\w*>+|\.\.\. |\d+[.)] )"
    r"|\A\s*+(?:[^\W\d][\w\s,.]*\s|\d+ +)(?=`?\0)"
)
_TAIL = re.compile(
    r"(?:[\s.:,$`\"]|// *(?:MatrixForm|TableForm|N)\b)*\Z|,? (?:is|has|are|where|which|of)\b"
    r"|(?<=[\0\v]) *(?:=(?!=)|\\in\b)"
)
_CONDITION = re.compile(r"\s*(?:if|elif|while) \w+ *=\Z")  # in GAP and Maple
_DECLARATION = re.compile(
    r"\b(unsigned|u?int|long)[\w ]* \w+(?:\[(\d*)\]\[(\d*)\])?[\[\]\w ]*=\Z"
)  # C's
_ADVICE = "Nothing is evaluated: save the result, or apply a recipe to the list alone."


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count("\v")


def _statements(code: str) -> Iterator[tuple[int, int]]:
    """A statement ends with its line or at a semicolon, but not inside brackets."""
    ends, opened = {}, []
    for bracket in re.finditer(r"[\[\](){}]", code):
        if bracket[0] in "[({":
            opened.append(bracket.start())
        elif opened:
            ends[opened.pop()] = bracket.end()
    start = position = 0
    while mark := _MARKS.search(code, position):
        at, position = mark.span()
        before = code[max(start, at - 60) : at]
        if mark[0] in "[(" or (mark[0] == "{" and not _BLOCK.search(before)):
            position = ends.get(at, position)
        elif mark[0] == "," and re.fullmatch(r"\s*\w+(?: *, *\w+)*", before):
            continue  # a tuple's targets
        elif mark[0] != "\n" or not (_UNFINISHED.search(before) or _CONTINUED.match(code, at)):
            yield start, at
            start = position
    yield start, len(code)


def _split(statement: str) -> tuple[str, str]:
    """What a statement assigns to or says first, and its expression."""
    front = "".join(statement.partition(LIST)[:2])[:9999]
    for _ in range(3):  # what lies inside brackets is no part of the head
        front = re.sub(r"[\[({][^\[\](){}]*[\])}]", lambda x: "_" * len(x[0]), front)
    cut = max((x.end() for x in _HEAD.finditer(re.split(r"[\[({]", front)[0])), default=0)
    expression = re.sub(r"[\"'`](\0\v*)[\"'`]", r"\1", statement[cut:]).lstrip(" `$")
    tail = _TAIL.search(expression, expression.rfind(LIST) + 1)
    return statement[:cut], expression[: tail.start() if tail else None].replace("...", " ")


def _ambiguity(head: str, expression: str, listed: list[lists.Listed]) -> str | None:
    """What the grammar takes, and a language would take otherwise."""
    if re.search(r"[\[(][^=]*(?:\w:|:\w)[^=]*[\])] *:?[=<]", head):
        return f"the list fills only a part of {shorten(head.strip(' :=<-'))}"
    if len(listed) > 1 and listed[0].form == "block" and expression.lstrip().startswith("["):
        return "the brackets join several lists into one matrix"
    repeated = re.fullmatch(r"\s*(?:[2-9]\d* *\* *\0|\0\v* *\* *[2-9]\d*)\s*", expression)
    if repeated and listed[0].form == "rows" and ":=" not in head:
        return "'*' may scale the list or, in Python, repeat it"
    return None


class _Program:
    def __init__(self, listed: list[lists.Listed], has_equations: bool) -> None:
        self._has_equations = has_equations  # which state things, and assign nothing
        self._listed, self._vocabulary = iter(listed), lists.new_vocabulary()
        self.tables: list[Table] = []
        self._known: dict[str, complex] = {}  # names that were given a number
        self._matrices: dict[str, list[Table]] = {}
        self._views: set[str] = set()  # other names for their rows or entries
        self._indent, self._left_scope = 0, False  # of the last list's statement

    def _values(self, expression: str, number: int) -> list[Value]:
        try:
            return evaluate(expression, self._known)
        except NotUnderstoodError as error:
            before, _, after = expression.partition(LIST)
            near = re.findall(
                r"(?<=\\)[a-z]+|[^\s\w)\],\\]+|[a-z]+", re.sub(r"\A\s*,[^()]*\)", "", after)
            )
            near += re.findall(r"[^\s(\[]+", before)[::-1]
            what = error.args[0] or [*near, expression][0]
            what = (
                next(x for x in (".^", "**", "^", "") if x in expression) if what == "^" else what
            )
            at = len(before) + after.index(what) + 1 if what in after else before.find(what)
            shown = shorten(" ".join(expression.replace(LIST, "[...]").split()))
            problem = f"{shorten(what.replace(LIST, '[...]'), 20)!r} touches the list in {shown}."
            number += _line_ends(expression[: max(at, 0)])
            raise LineError(number, f"{problem} {_ADVICE}") from None

    def _take(self, statement: str, number: int) -> None:
        head, expression = _split(statement)
        values = self._values(expression, number := number + _line_ends(head))
        if declared := _DECLARATION.search(head):
            sizes = tuple(int(x) for x in declared.groups()[1:] if x)
            values = [x._replace(calls=f"{x.calls} {declared[1]}", sizes=sizes) for x in values]
        listed = [next(self._listed) for _ in values]
        if problem := _ambiguity(head, expression, listed):
            raise LineError(number, f"{problem}. {_ADVICE}")
        found = [
            table
            for each, value in zip(listed, values, strict=True)
            for table in lists.resolve(each, value, self._vocabulary)
        ]
        self.tables += found
        for name, index in re.findall(rf"(\w+) *({INDEX})? *(?::[^=\n]+)?{ASSIGN}", head):
            self._matrices[name] = self._matrices.get(name, []) if index else []  # as in H{2} =
            self._matrices[name] += found

    def _follow(self, statement: str, number: int, name: str) -> None:
        """Refuse a statement that changes a matrix, itself or through a view."""
        it, is_matrix = changes.whole_word(name), name in self._matrices
        change = (changes.of_matrix if is_matrix else changes.of_view)(name, statement)
        head, expression = _split(statement)
        as_list, uses = re.subn(rf"{it}(?:\{{\w+\}}|\[\w+\])?", LIST, expression)
        if is_matrix and not change and (change := re.search(rf"{it} *{ASSIGN}", head)):
            if self._left_scope and not uses:  # another function's own variable
                del self._matrices[name]
                return
            with contextlib.suppress(NotUnderstoodError):  # H = np.array(H) changes nothing
                if uses == 1 and (same := evaluate(as_list, self._known)[0]).is_bare:
                    change = None
                    for table in self._matrices[name]:  # but its type may
                        was = table.value or same
                        table.value = was._replace(calls=was.calls + same.calls)
        if change and not self._has_equations and not _CONDITION.match(statement, 0, change.end()):
            problem = f"{shorten(change[0], 40)!r} changes the matrix that is listed above."
            raise LineError(
                number + _line_ends(statement[: change.start()]), f"{problem} {_ADVICE}"
            )
        if is_matrix and uses and re.search(r"(?i)\bexp\.?[(\[]", expression):  # it holds exponents
            value = self._values(as_list, number)[0]
            for table in self._matrices[name]:
                if table.value and not table.value.is_bare and table.value != value:
                    raise LineError(number, f"'exp' is applied to {name} again. {_ADVICE}")
                table.value = value
        elif view := re.search(rf"(\w+) *= *{it}(?:\.T|\[.*\])?\s*\Z|for (\w+) in {it}", statement):
            self._views.add(view[1] or view[2])

    def read(self, statement: str, number: int, indent: int) -> None:
        if LIST in statement:
            self._take(statement, number)
            self._indent, self._left_scope = indent, False
        elif re.match(r"\s*(?:def|function|class)\b", statement):
            self._left_scope = True
            if self._indent:  # the matrices were another function's
                self._matrices, self._views = {}, set()
        else:
            for name in sorted(set(re.findall(r"\w+", statement))):
                if name in self._matrices or name in self._views:
                    self._follow(statement, number, name)
        if targets := re.match(TARGETS, statement[:99]):
            for name in re.findall(r"\w+", targets[0]):
                self._known.pop(name, None)
        if found := re.match(rf"\s*(\w+) *(?:{ASSIGN}(.*)|[-+*/^]+=)", statement[:99]):
            before, self._known = (
                self._known,
                {k: x for k, x in self._known.items() if k != found[1]},
            )
            with contextlib.suppress(NotUnderstoodError, ValueError):
                (value,) = evaluate(found[2] if found[2] and LIST not in statement else "", before)
                self._known |= {} if value.name else {found[1]: value.factor}


def read(
    code: str, listed: list[lists.Listed], *, has_equations: bool = False
) -> tuple[str, list[Table]]:
    """What is left of a text without the statements that hold its lists, and their matrices."""
    program, pieces, done, number = _Program(listed, has_equations), [], 0, 1
    for start, stop in _statements(code) if listed else ():
        statement = code[start:stop]
        if statement.strip():
            program.read(statement, number, len(statement) - len(statement.lstrip(" \t")))
        if LIST in statement:
            pieces += [code[done:start], "list", "\v" * _line_ends(statement)]
            done = stop
        number += _line_ends(code[start : stop + 1])
    return "".join([*pieces, code[done:]]), program.tables
