"""Habits of writing that ruff has no rule against."""

import ast

import pytest
from helpers import ROOT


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


@pytest.mark.parametrize(
    ("habit", "example"),
    [(repeats_by_truth, "'s' * (n > 1)"), (assigns_in_an_index, "x[(k := 2) : k + 1]")],
)
def test_the_package_is_free_of_a_habit(habit, example):
    assert lines_with(habit, example) == [1]
    found = {path: lines_with(habit, path.read_text()) for path in ROOT.glob("distrib/**/*.py")}
    assert not {path: lines for path, lines in found.items() if lines}
