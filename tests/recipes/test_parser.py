"""Bad recipes: exit 2, one message with the cause and a way out, and nothing written."""

import json
from pathlib import Path

import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib._families import RECIPES

BAD = {
    "regular(15, 1)": "p = 15 is not an odd prime power. Try 13 or 17",
    "regular(4, 1)": "Try 3 or 5",
    "regular(-3, 1)": "Try 3",
    "regular(3, -1)": "k = -1 is negative",
    "regular(3, 1000000000)": "from 0 to 18",
    "regular(1, 1000000000)": "from 0 to 62",
    "sylvester(63)": "from 0 to 62",
    "regular(3, 10**9)": "from 0 to 18",
    "regular(3, 4/2)": "numbers with + - * // and **",
    "regular(3, 9**9**9**9)": "below 2^128",
    "regular(3, (1+i)**2**100)": "below 2^128",
    "regular(3, 2**127 * 2)": "below 2^128",
    "regular(3, 2**-1)": "from 0 on",
    "regular(3, 1//0)": "divides by zero",
    "regular(3, 1 + 0.5)": "0.5 is neither",
    "regular(3, 3//(1+i))": "1 + i does not divide 3",
    "regular(3, 2i)": "whole number",
    "conj(paley1(3) + paley1(3))": "add, scale and kron",
    "add(ones(3), identity(3))": "add up to 2 at (0, 0)",
    "add(scale(identity(3), a), scale(flip(identity(3)), -ib))": "a - ib at (1, 1)",
    "add(kron(identity(9), ones(10**9)), kron(flip(identity(9)), ones(10**9)))": "up to 2 at",
    "add(ones(3), ones(4))": "term 1 has order 3, but term 2 has order 4",
    "add(identity(2**40), identity(2**40))": "add up to 2 at (0, 0)",
    "add(ones(3))": "two or more",
    "scale(cod(3, 0), c)": "a at (0, 0) times c is a product of two variables",
    "scale(ones(2), a*b)": "product of two variables",
    "scale(ones(2), 2)": "c is 2, which is no entry",
    "scale(ones(2), 0)": "not 0",
    'matrix("1 1; 1")': "Row 1 has 1 entries, and needs 2",
    'matrix("a b; ab 1")': "Entry (1, 0) is 'ab'",
    "matrix([[1, 2], [1, 1]])": "Entry (0, 1) is 2",
    "matrix([[[1]]])": "no further lists",
    'circulant("a b c d e f g h k l m n o p q r s")': "16 variables",
    "block([[ones(2), ones(3)], [0, 0]])": "block (0, 0) has order 2, but block (0, 1) has order 3",
    "block([[ones(2), 0]])": "2 rows and 3 columns",
    "block([[ones(2), 5], [0, 0]])": "Block (0, 1) is 5",
    "submatrix(ones(5), 2, 3, 3)": "does not fit in order 5",
    "substitute(cod(3, 0), a=ones(2), b=ones(3))": "a has order 2, but b has order 3",
    "substitute(cod(3, 0), c=ones(2))": "variables a, b; this names c",
    "substitute(ones(2), a=ones(2))": "has no variables",
    "substitute(cod(3, 0), a=cod(3, 0), times=30)": "2^62",
    "claim(cod(3, 0), type=[1])": "a weight for each of a, b",
    "claim(cod(3, 0), type=[1, 9], weight=9)": "add up to 10",
    "claim(ones(2), row_sum=a)": "which the matrix lacks",
    "claim(ones(2), weight=0)": "1 or more",
    "skew_core(claim(sylvester(2), skew=True))": "is not skew",
    "conference(22)": "21 would have to be a sum of two squares",
    "conference(7)": "must be even",
    "conference(46)": "no construction here",
    "regular(3.0, 1)": "whole number",
    "regular(True, 1)": "whole number",
    "regular(3)": "missing a required argument: 'k'",
    "regular(3, 1, p=3)": "multiple values",
    "reguler(3, 1)": "Did you mean regular?",
    "regular": "as in regular(3, 2)",
    "reguler": "Did you mean regular?",
    "regular(3, 1": "never closed",
    "regular(3, 1).x": "Cannot use",
    "skew_regular(1000003)": "above the limit of 5,792",
    f"skew_regular({'9' * 5000})": "Cannot read the recipe",
    f"skew_regular(0x{'f' * 9000})": "far too large",
    f"conj(0x{'f' * 9000})": "far too large",
    "paley1(13)": "3 mod 4. Try 11 or 19",
    "paley2(7)": "1 mod 4",
    "twin_excess(13)": "15 is not an odd prime power. Try p = 17",
    "product_excess(3, 6)": "q = 6",
    "skew_core(regular(3, 1))": "is not skew",
    "skew_core(negate(paley1(3)))": "is not skew",
    "skew_core(regular(3, 9))": "is not skew",
    "skew_core(cod(3, 0))": "evaluate",
    "normalize(paley_conference(5))": "with zeros",
    "kron(cod(3, 0), cod(3, 0))": "Only one factor",
    "kron(paley1(3))": "two or more",
    "kron(3, 5)": "not a matrix",
    "kron(sylvester(40), sylvester(40))": "2^62",
    "recurse(cod4(3), skew_regular(3), 1)": "two variables",
    "recurse(cod(3, 0), skew_regular(5), 1)": "type (s, 25s)",
    "evaluate(paley1(3), a=1)": "no variables",
    "evaluate(cod(3, 0), c=1)": "variables a, b",
    "evaluate(cod(3, 0), a=2)": "0, 1, -1 or a variable",
    "switch(paley1(3), [1, i])": "needs 4",
    "switch(paley1(3), [1, 2, 1, 1])": "entry 1",
    'file("absent.txt")': "no file or store named absent.txt",
    "file(absent)": "A path needs quotes",
    "file(3)": 'file("path")',
    '__import__("os").mkdir("run")': "Cannot use",
    'open("run", "w")': "no recipe named open",
    "conj(*[paley1(3)])": "Cannot use",
    "conj(" * 33 + "paley1(3)" + ")" * 33: "32 levels",
    "conj(" * 9000 + ")" * 9000: "32 levels",
    "paley1(" + "-" * 90_000 + "3)": "nested too deeply",
    "kron(" + "sylvester(0)," * 300 + ")": "256 calls",
    "kron(" + " " * 100_000 + ")": "100,000 characters",
    "regular(3, 15)": "too many to visit",
    "gs://bucket/s": "s3://bucket/folder",
}


@pytest.mark.parametrize("recipe", BAD, ids=lambda recipe: recipe[:40])
def test_bad_recipes(recipe):
    for command in [("check", recipe), ("build", recipe, "s")]:
        result = cli(*command, status=2)
        assert BAD[recipe] in result.err
        assert len(result.err) < 400
        assert result.err.count("\n") == 1
    assert not list(Path().iterdir())


PIECES = [
    *(f"{name}(" for name in RECIPES),
    *[
        "(",
        ")",
        ")",
        ")",
        ",",
        ",",
        "3",
        "1",
        "0",
        "-",
        "a=",
        "b",
        "i",
        "[",
        "]",
        "'x'",
        "paley1(3)",
        "cod(3,0)",
        "None",
    ],
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=6), st.sampled_from(list(RECIPES)))
def test_any_text_is_a_matrix_or_an_input_error(pieces, word):
    try:
        matrix = distrib.open(f"{word}({''.join(pieces)})")
    except distrib.InputError as error:
        assert "\n" not in str(error)
    else:
        assert matrix.order >= 1


MINUS, NO_BREAK = "\N{MINUS SIGN}", "\N{NO-BREAK SPACE}"


@pytest.mark.parametrize("name", [f"H{MINUS}2.csv", f"H{NO_BREAK}2.csv", f"H'{MINUS}\"2.csv"])
@pytest.mark.parametrize("quoted", [json.dumps, repr, lambda name: f'"""{name}"""'])
def test_quoted_text_is_left_alone(name, quoted):
    Path(name).write_text("1,1\n1,1\n")
    Path(name.replace(MINUS, "-").replace(NO_BREAK, " ")).write_text("1,1\n1,-1\n")
    recipe = f"kron(file({quoted(name)}),{NO_BREAK}sylvester(1))"
    cli("check", recipe, status=1)
    cli("build", recipe, "s")
    Path(name).unlink()
    cli("check", "s", status=1)


@pytest.mark.parametrize("space", [NO_BREAK, "\N{THIN SPACE}", "\N{IDEOGRAPHIC SPACE}"])
@pytest.mark.parametrize(
    "recipe",
    [
        "circulant([1, -1, -i])",
        'circulant("1 -1 -i")',
        'switch(sylvester(1), "1-")',
        'evaluate(cod(3, 0), a=-1, b="-a")',
    ],
)
def test_a_recipe_may_be_pasted_from_a_typeset_page(recipe, space):
    pasted = recipe.replace("-", MINUS).replace(" ", space)
    assert distrib.open(pasted).recipe == distrib.open(recipe).recipe
