"""Files that are easily misread, each with its right result."""

import csv

import pytest
from helpers import DATA, cli

FOLDER = DATA / "faults"
EXPECTED = list(csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"))
WORDS = {  # in the message, or on the verdict's own line
    "accounting_negatives.csv": "brackets as negative",
    "changed_afterwards.txt": "line 3: an assignment to H changes",
    "empty_cell.csv": "line 2: this row has an empty cell",
    "exp_eighth_roots.m": "root of unity of order 8",
    "exp_pi_parity.m": "exponents of a root of unity of order 2",
    "exp_sixth_roots.m": "exponents of a root of unity of order 6",
    "design_eight_variables.txt": "OD(8; 1, 1, 1, 1, 1, 1, 1, 1)",
    "design_subscripts.tex": "OD(4; 1, 1, 1, 1)",
    "gap_design.txt": "COD(10; 1, 9)",
    "inside_kron.m": "line 1: 'kron'",
    "letter_is_assigned.m": "'a' is given a value",
    "s_matrix_7.txt": "border(...)",
    "scaled_8.csv": "divided by 0.353553 (about 1/√8)",
    "scaled_8.npy": "divided by 0.353553",
    "screening_8x7.csv": "column of ones added",
    "squared.m": "line 1: '.^'",
    "times_i.txt": "factor 1i",
    "changed_by_mask.py": "line 3: an assignment to H changes",
    "conjugate_bar.tex": "a bar as a minus sign",
    "empty_operator.m": "'.*'",
    "five_factors.csv": "8 rows of 5",
    "identity_blocks.tex": "'I' is a block",
    "low_high.csv": "'high' as +1 and 'low' as -1",
    "missing_comma.py": "line 2: '1 -1'",
    "na_first_cell.csv": "line 2: 'n/a'",
    "runs_across.csv": "columns as the runs",
    "scaled_later.py": "line 2 uses H",
    "used_as_seed.py": "line 3 uses H2",
    "used_by_alias.py": "line 3 uses H",
    "block_letters.tex": "'P' is a block",
    "design.rda": "write.csv",
    "far_cell.xlsx": "33,554,432 cells",
    "helper_reassigned.m": "skipped at line 2",
    "levels_1_2.txt": "levels 1 as +1",
    "log_form.html": "exponents of a root of unity of order 4",
    "numbered_variables.json": "number of a variable",
    "session_two_shapes.txt": "4 rows of 2",
    "sixth_roots_named.m": "other roots of unity",
    "uncached.xlsx": "no saved value",
    "worksheet.csv": "'Blocks' left out",
}


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_a_sample_gives_its_result(row):
    path, status = FOLDER / row["file"], int(row["exit"])
    reports, shown = (
        cli("check", path, "--json", status=status).objects,
        cli("check", path, status=status),
    )
    assert ",".join(str(report["order"]) for report in reports) == row["orders"]
    if row["sums"]:
        sums = [complex(report["excess"]["re"], report["excess"]["im"]) for report in reports]
        assert sums == list(map(complex, row["sums"].split(",")))
    said = shown.err if status == 2 else shown.out.splitlines()[-2]
    assert WORDS.get(row["file"], "") in said


def test_every_sample_is_listed():
    assert len(EXPECTED) == len(list(FOLDER.iterdir())) - 1 == 81
