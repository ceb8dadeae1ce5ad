"""Writing a matrix, or a window of it, in other people's formats, a strip of rows at a time."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from distrib._base.errors import InputError, did_you_mean
from distrib._base.units import format_size
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_ONE, ONE, ZERO, Alphabet, Codes
from distrib._matrices.node import Node, spans
from distrib._stores.local import LocalFolder, replacing
from distrib._stores.places import folder_at

_STRIP_BYTES = 2**27  # of codes that are held at once
_FILL = 2**22  # entries that are asked of the node at once
_LONGEST_ROW = 2**24  # entries
_CORNER = 2**13  # the side of the corner that shows which codes occur
_PIECE = 2**20  # entries turned into text at once


def window(order: int, rows: slice | None, columns: slice | None) -> tuple[range, range]:
    """The rows and columns that two slices choose. None chooses all."""
    down, across = (range(order)[part or slice(None)] for part in (rows, columns))
    if not (down and across and down.step == across.step == 1):
        raise InputError(f"A window must be a block of some rows and columns, within 0:{order}.")
    return down, across


def paper_name(code: int) -> str:
    """The paper's notation: - for -1, and j for -i."""
    return {MINUS_ONE: "-", codes.MINUS_I: "j"}.get(code) or codes.name(code).replace("-i", "j")


def aligned(node: Node, rows: range, columns: range) -> Iterator[str]:
    """The lines of a window in the paper's notation, with its columns lined up."""
    names = {code: paper_name(code) for code in node.alphabet}
    width = max(map(len, names.values()))
    for line in node.window(rows.start, columns.start, len(rows), len(columns)):
        yield " ".join(names[code].rjust(width) for code in line.tolist())


def _with_unit(unit: str) -> Callable[[int], str]:
    """Spell entries with this name for i."""

    def spell(code: int) -> str:
        is_variable = code > ZERO
        return codes.name(code).replace("i", f"{unit}*" if is_variable else unit)

    return spell


@dataclass(frozen=True)
class _Text:
    """How a text format is written.

    In `head`, {columns} is the width, {ring} the entries' ring, and {variables} the declaration
    of a design's variables.
    """

    spell: Callable[[int], str]
    between: str
    row_end: str = "\n"
    head: str = ""
    tail: str = "\n"
    real_ring: str = ""
    quaternary_ring: str = ""
    declare: Callable[[list[str]], str] | None = field(default=lambda _: "")
    comment: str = "#"


def _magma_ring(variables: list[str]) -> str:
    return f"K<{', '.join(variables)}> := PolynomialRing(K, {len(variables)});\n"


_TEXT = {
    "csv": _Text(_with_unit("1j"), ","),
    "signs": _Text({ONE: "+", MINUS_ONE: "-", ZERO: "0"}.__getitem__, "", declare=None),
    "butson": _Text(str, " ", declare=None),
    "latex": _Text(
        lambda code: re.sub(r"_(\d\d)", r"_{\1}", codes.name(code).replace("im", "mi")),
        between=" & ",
        row_end=" \\\\\n",
        head="\\left[\\begin{{array}}{{*{{{columns}}}{{r}}}}\n",
        tail="\n\\end{array}\\right]\n",
        comment="%",
    ),
    "sage": _Text(
        _with_unit("I"),
        between=", ",
        row_end="],\n[",
        head="{variables}H = matrix([\n[",
        tail="]\n])\n",
        declare=lambda names: f'var("{" ".join(names)}", domain="real")\n',
    ),
    "magma": _Text(
        _with_unit("i"),
        between=", ",
        row_end="],\n[",
        head="{ring}\n{variables}H := Matrix(K, [\n[",
        tail="]\n]);\n",
        real_ring="K := Integers();",
        quaternary_ring="K<i> := CyclotomicField(4);",
        declare=_magma_ring,
        comment="//",
    ),
    "gap": _Text(
        _with_unit("E(4)"),
        between=", ",
        row_end="],\n[",
        head="{variables}H := [\n[",
        tail="]\n];;\n",
        declare=lambda names: "".join(
            f'{x} := Indeterminate(Cyclotomics, "{x}");;\n' for x in names
        ),
    ),
    "matlab": _Text(
        _with_unit("1i"),
        between=", ",
        row_end=";\n",
        head="{variables}H = [\n",
        tail="\n];\n",
        declare=lambda names: f"syms {' '.join(names)} real\n",
        comment="%",
    ),
}
_TENSORS = {  # the name of the type, and the bits of 0, 1 and -1
    "safetensors": ("I8", np.array([0, 1, 0xFF], np.uint8)),
    "safetensors-f16": ("F16", np.array([0, 0x3C00, 0xBC00], "<u2")),
    "safetensors-bf16": ("BF16", np.array([0, 0x3F80, 0xBF80], "<u2")),
}
FORMATS = ["npy", *_TENSORS, *_TEXT]
_SUFFIXES = {  # and the format that each names
    "npy": "npy",
    "csv": "csv",
    "tex": "latex",
    "sage": "sage",
    "m": "matlab",
    "safetensors": "safetensors",
    "g": "gap",
    "gap": "gap",
    "mag": "magma",
    "magma": "magma",
    "had": "signs",
}


def require_no_file_name(store: str) -> None:
    """Refuse a new store with the name of a file that `export` would write."""
    suffix = Path(store).suffix.lower()
    if suffix[1:] in (*_SUFFIXES, "txt") and not LocalFolder(store).path.is_dir():
        raise InputError(
            f"`build` writes a Zarr store, which is a folder, and {store} is the name of a file. "
            f"For a {suffix} file, use `distrib export` in its place. A store's name may end in "
            ".zarr."
        )


def _plainest_format(alphabet: Alphabet) -> str:
    """The simplest text format that holds these entries."""
    if codes.variables_of(alphabet):
        return "csv"
    if codes.is_real(alphabet):
        return "signs"
    return "csv" if ZERO in alphabet else "butson"


def _can_hold(chosen: str, alphabet: Alphabet) -> bool:
    if codes.variables_of(alphabet) and chosen in ("npy", *_TENSORS, "signs", "butson"):
        return False
    if chosen in ("signs", "safetensors-f16", "safetensors-bf16"):
        return codes.is_real(alphabet)
    if chosen == "butson":
        return ZERO not in alphabet
    return True


def choose_format(name: str, given: str | None, alphabet: Alphabet) -> str:
    """The given format, or that of the file's suffix, if it can hold these entries."""
    suffix = Path(name).suffix
    plain = _plainest_format(alphabet)
    implied = plain if suffix.lower() in (".txt", "") else _SUFFIXES.get(suffix[1:].lower())
    chosen = given or implied
    if chosen is None:
        raise InputError(
            f"The suffix {suffix} names no format. Use one such as .txt, .csv or .npy, or give "
            f"`export` a --format: {', '.join(FORMATS)}."
        )
    if chosen not in FORMATS:
        raise InputError(f"There is no format {chosen!r}. {did_you_mean(chosen, FORMATS)}")
    if not _can_hold(chosen, alphabet):
        raise InputError(
            f"The format {chosen} cannot hold a matrix that is {codes.describe(alphabet)}. "
            f"Use --format {plain}."
        )
    return chosen


def _strips(node: Node, rows: range, columns: range) -> Iterator[Codes]:
    """The codes of a window, a few whole rows at a time."""
    rows_that_fit = max(1, _STRIP_BYTES // len(columns))
    height = min(node.tile, rows_that_fit)
    for row, count in spans(rows.start, rows.stop, height):
        strip = np.empty((count, len(columns)), np.uint8)
        for column, width in spans(columns.start, columns.stop, max(node.tile, _FILL // count)):
            node.fill(strip[:, column - columns.start :][:, :width], row, column)
        for start, length in spans(0, count, max(1, _PIECE // len(columns))):
            yield strip[start : start + length]


def _seen_first(node: Node, rows: range, columns: range) -> Alphabet:
    """The codes of a window, read only until they cannot be mistaken for another notation."""
    seen: Alphabet = frozenset()
    for _, _, tile in node.tiles(rows, columns):
        seen |= codes.present(tile)
        if seen >= node.alphabet or {MINUS_ONE, codes.MINUS_I} <= seen:
            break
    return seen


def _npy(node: Node, rows: range, columns: range, seen: Alphabet) -> Iterator[bytes]:
    # An integer array of 0 and 1 would be read back as a matrix of signs.
    real = codes.is_real(node.alphabet) and not (ZERO in seen and MINUS_ONE not in seen)
    numbers = codes.NUMBERS.real.astype(np.int8) if real else codes.NUMBERS.astype(np.complex64)
    header = io.BytesIO()
    shape = len(rows), len(columns)
    np.lib.format.write_array_header_1_0(
        header, {"descr": numbers.dtype.str, "fortran_order": False, "shape": shape}
    )
    yield header.getvalue()
    for strip in _strips(node, rows, columns):
        yield numbers[strip].tobytes()


def _safetensors(node: Node, rows: range, columns: range, name: str) -> Iterator[bytes]:
    """One tensor, H. The library's own writer would need all of it in memory."""
    kind = "C64"
    numbers = codes.NUMBERS.astype("<c8")
    if codes.is_real(node.alphabet):
        kind, bits = _TENSORS[name]
        numbers = bits[codes.NUMBERS.real.astype(int)]
    shape = [len(rows), len(columns)]
    size = len(rows) * len(columns) * numbers.itemsize
    tensor = {"dtype": kind, "shape": shape, "data_offsets": [0, size]}
    header = json.dumps({"__metadata__": {"entries": "values"}, "H": tensor}).encode()
    header += b" " * (-len(header) % 8)
    yield len(header).to_bytes(8, "little") + header
    for strip in _strips(node, rows, columns):
        yield numbers[strip].tobytes()


def _text(node: Node, rows: range, columns: range, seen: Alphabet, name: str) -> Iterator[bytes]:
    """A window in a text format, marked where its entries could be read in another way."""
    style = _TEXT[name]
    variables = [codes.name(s) for s in codes.variables_of(node.alphabet)]
    spellings = {code: style.spell(code) for code in node.alphabet}
    if name == "butson" and codes.MINUS_I not in seen:
        yield b"# entries: exponents\n"
    elif name == "signs" and seen == {ZERO}:
        yield b"# entries: values\n"
    elif max(node.alphabet) > codes.D + 3 and min(node.alphabet) < ZERO:  # letters among numbers
        yield f"{style.comment} entries: values\n".encode()
    elif name not in ("butson", "signs") and ZERO in seen and seen <= {ZERO, ONE}:
        spellings |= {ZERO: "+0", ONE: "+1"}  # a sign keeps them from being read as 0/1
    yield style.head.format(
        columns=len(columns),
        ring=style.real_ring if codes.is_real(node.alphabet) else style.quaternary_ring,
        variables=style.declare(variables) if variables and style.declare else "",
    ).encode()
    cells = np.array(
        [(spellings.get(code, "") + style.between).encode() for code in range(codes.COUNT)]
    )
    between, row_end = style.between.encode(), style.row_end.encode()
    start = b""
    for strip in _strips(node, rows, columns):
        # NumPy pads the shorter spellings with zero bytes.
        lines = [line.tobytes().replace(b"\0", b"") for line in cells[strip]]
        yield start + row_end.join(line.removesuffix(between) for line in lines)
        start = row_end
    yield style.tail.encode()


def pieces(node: Node, rows: range, columns: range, name: str) -> Iterator[bytes]:
    """The bytes of a window in a format."""
    if len(columns) > _LONGEST_ROW:
        raise InputError(
            f"A row of {len(columns):,} entries is too long. Take a window with --columns."
        )
    if name in _TENSORS:
        return _safetensors(node, rows, columns, name)
    seen = _seen_first(node, rows[:_CORNER], columns[:_CORNER])
    if name == "npy":
        return _npy(node, rows, columns, seen)
    return _text(node, rows, columns, seen, name)


def require_free(name: str, size: int, *, overwrite: bool) -> None:
    """Refuse a file that exists, or that has no room."""
    folder = folder_at(name)
    if not isinstance(folder, LocalFolder):
        raise InputError("A file is written to a local path. Only stores can be on S3.")
    if folder.path.exists() and not (overwrite and folder.path.is_file()):
        advice = "Pass --overwrite to replace it." if folder.path.is_file() else "Name a new file."
        raise InputError(f"{name} exists. {advice}")
    parent = LocalFolder(str(folder.path.parent)).existing_parent()
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Cannot write {name}: {parent} is not a folder that can be written.")
    if size > folder.free_space():
        raise InputError(
            f"{name} would take at least {format_size(size)}, and the disk has "
            f"{format_size(folder.free_space())} free. Take a window with --rows and --columns."
        )


def write_file(name: str, data: Iterable[bytes]) -> None:
    """Write a file, which appears only once it is whole."""
    path = LocalFolder(name).path
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.writelines(data)


def _least_bytes(chosen: str, alphabet: Alphabet) -> int:
    """The fewest bytes that an entry takes in a format."""
    if chosen in ("npy", "safetensors"):
        return 1 if codes.is_real(alphabet) else np.dtype(np.complex64).itemsize
    return 1 if chosen == "signs" else 2


def require_format(
    name: str, given: str | None, node: Node, entries: int, *, overwrite: bool
) -> str:
    """The format for a file, once it is known that the file can be written."""
    chosen = choose_format(name, given, node.alphabet)
    require_free(name, entries * _least_bytes(chosen, node.alphabet), overwrite=overwrite)
    return chosen


def to_file(
    name: str, given: str | None, node: Node, part: tuple[range, range], *, overwrite: bool
) -> str:
    """Write a window, and return the format."""
    rows, columns = part
    chosen = require_format(name, given, node, len(rows) * len(columns), overwrite=overwrite)
    write_file(name, pieces(node, rows, columns, chosen))
    return chosen
