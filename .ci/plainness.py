"""Report the habits of writing that ruff has no rule against. `make lint` runs this."""

import ast
import sys
from pathlib import Path


def is_truth_value(node):
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    is_bool = isinstance(node, ast.Call) and ast.unparse(node.func) == "bool"
    return isinstance(node, ast.Compare) or is_negation or is_bool


def is_text_or_list(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)


def repeats_by_truth(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    operands = node.left, node.right
    return any(map(is_truth_value, operands)) and any(map(is_text_or_list, operands))


def assigns_in_an_index(node):
    if not isinstance(node, ast.Subscript):
        return False
    return any(isinstance(part, ast.NamedExpr) for part in ast.walk(node.slice))


def lines_with(habit, source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if habit(node)]


# Each habit, with an example that it must find and the advice for it.
HABITS = [
    (repeats_by_truth, "'s' * (n > 1)", "write a plain `if`"),
    (assigns_in_an_index, "x[(k := 2) : k + 1]", "assign on a line of its own"),
]


def complaints():
    for habit, example, advice in HABITS:
        if lines_with(habit, example) != [1]:
            yield f"{habit.__name__} does not find its own example"
        for path in Path("distrib").rglob("*.py"):
            for line in lines_with(habit, path.read_text()):
                yield f"{path}:{line}: {advice}"


if __name__ == "__main__":
    sys.exit("\n".join(complaints()) or None)
