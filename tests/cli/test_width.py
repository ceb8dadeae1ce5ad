"""In a terminal of 80 columns, lines fit, and no recipe, sum or label is broken."""

import shlex
from pathlib import Path

import pytest
from helpers import cli

JOB = """
[[matrix]]
recipe = "kron(skew_regular(3), conj(skew_biregular(3)))"
exact = true

[[switch]]
recipe = "skew_regular(3)"
row_sums = "1-3i"

[[maximize]]
recipe = "normalize(kron(paley1(3), sylvester(2)))"
"""


@pytest.mark.parametrize(
    ("command", "unbroken"),
    [
        ("run job.toml", ["kron(skew_regular(3), conj(skew_biregular(3)))", "10 - 10i (×100)"]),
        ("plan job.toml", ["check --exact, streamed"]),
        ("maximize 'paley1(107)' --time 0.1s", ["best excess found", "column signs"]),
        ("check 'cod4(3)'", ["a + b + 3ci - 3di (×10)"]),
        ("classify 'paley1(23)' 'to_real(skew_conference(5))' 'paley1(11)'", ["column units"]),
        ("find 1040", ["negate(to_real(kron(skew_regular(5), skew_regular(3), sylvester(1))))"]),
        ("info 'hadamard(13696)'", ["kron(cooper_wallis(107, 1), sylvester(5))"]),
        (
            "list",
            ["hadamard(n, skew=False, real=True, regular=False)", "evaluate(DESIGN, a=..., b=...)"],
        ),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_at_80_columns(monkeypatch, command, unbroken):
    monkeypatch.setenv("COLUMNS", "80")
    Path("job.toml").write_text(JOB)
    out = cli(*shlex.split(command)).out
    assert max(map(len, out.splitlines())) <= 80
    assert [each for each in unbroken if each not in out] == []
