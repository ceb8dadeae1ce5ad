"""Checking a matrix: its verdict, set beside its claims, and saved in its store."""

from __future__ import annotations

import contextlib
import operator
import secrets
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError
from distrib._base.units import format_duration, format_size
from distrib._compute.build import cost as build_cost
from distrib._compute.build.shards import survey
from distrib._compute.check import cost, one_pass, verdict
from distrib._compute.check.report import Report
from distrib._engine.checkpoint import Checkpoint, resuming
from distrib._engine.runner import Runner
from distrib._matrices import codes, repeats
from distrib._matrices.node import Node
from distrib._recipes import sums
from distrib._recipes.sums import Tally
from distrib._recipes.term import Term
from distrib._stores import sides
from distrib._stores.lease import Say
from distrib._stores.line_sums import LineSums
from distrib._stores.places import folder_at
from distrib._stores.results import save_results, withdraw_report
from distrib._stores.shards import DamageError, StoredArray
from distrib._stores.shared import SharedArray, for_one_computation, unwritten
from distrib._stores.store import Store

Labels = Mapping[str, Any]

_TALLIED = 2**18  # lines at a time
_MINUTES = 120  # seconds, from which the check of a recipe points to a store
_MUCH_QUICKER = 10  # times, that a store must then be


@dataclass
class _Choices:
    """What a resumed check must take over from its checkpoint."""

    seed: int


def choose_seed(seed: int | None) -> int:
    """The given seed, or a fresh one of 53 bits, which any JSON reader keeps whole."""
    if seed is not None and not 0 <= operator.index(seed) < 2**128:
        raise InputError(f"The seed must be from 0 to 2^128 - 1, not {seed}.")
    return secrets.randbits(53) if seed is None else int(seed)


def _tally(lines: NDArray[np.int32], symbols: list[int]) -> Tally:
    """Count the lines that have each sum. `lines` is indexed [symbol, line, re or im]."""
    counts: Counter[tuple[int, ...]] = Counter()
    packed = lines.view(np.int64)[..., 0]  # both parts of a sum as one number
    for start in range(0, packed.shape[1], _TALLIED):
        found = repeats.joint(*map(repeats.of_numbers, packed[:, start : start + _TALLIED]))
        counts.update(dict(zip(found.labels, np.bincount(found.pattern).tolist(), strict=True)))
    parts = np.array(list(counts), np.int64).view(np.int32).reshape(len(counts), -1, 2).tolist()
    forms = []
    for line in parts:
        terms = ((symbol, re, im) for symbol, (re, im) in zip(symbols, line, strict=True))
        forms.append(sums.form(terms))
    return sums.tally(zip(forms, counts.values(), strict=True))


def _stores_of(matrix: Term) -> list[Store]:
    return [source for source in matrix.sources if isinstance(source, Store)]


@contextlib.contextmanager
def _withdrawing_on_damage(matrix: Term, say: Say) -> Iterator[None]:
    """A store that is found damaged loses its report, even if it is only a factor."""
    try:
        yield
    except DamageError as damage:
        for store in _stores_of(matrix):
            if store.folder.address == damage.address:
                withdraw_report(store, say)
        raise


def _verify_stores(matrix: Term, node: Node, runner: Runner, *, resumed: bool) -> list[str]:
    """Test the checksums of what the pass will not read: kept factors, and finished work.

    Return a note for each store that no longer holds what its recipe wrote.
    """
    notes = []
    for store in _stores_of(matrix):
        factors = [(x, x.layout.shards) for x in store.factors() if isinstance(x, StoredArray)]
        survey(factors, runner, strict=True)
        array = node if store is matrix.origin else store.node
        which = "the shards"
        if isinstance(array, StoredArray) and store.has_its_recipe():
            shards = array.layout.shards
            (own,) = survey([(array, shards)], runner, strict=True, whole=resumed)
            if own == set(shards):
                continue
            which = f"{len(shards) - len(own):,} of the {len(shards):,} shards"
        notes.append(f"{which} of {store.location} are not those that its recipe wrote")
    return notes


def _notes(matrix: Term, report: Report) -> tuple[str, ...]:
    """What a reader of the verdict alone must be told."""
    notes = matrix.departures()
    notes += [note for store in _stores_of(matrix) for note in store.notes()]
    is_core = report.row_sums == report.column_sums and list(report.row_sums) in ([1], [-1])
    if is_core and report.order % 4 == 3 and report.readings and not report.orthogonal:
        notes.append(
            "its sums are those of an S-matrix or a core, so border(...) may be meant, which "
            "adds a row and a column of ones"
        )
    return tuple(notes)


def _save(
    store: Store, report: Report, labels: Labels, measured: one_pass.Measured, say: Say
) -> None:
    """Put the report and the sums of all lines into the store."""
    is_design = measured.symbols != [codes.ONE]
    symbols = list(map(codes.name, measured.symbols)) if is_design else []
    arrays = [LineSums(x, report.real, symbols) for x in (measured.row_sums, measured.column_sums)]
    save_results(store, {**report.to_json(), **labels}, arrays, say)


def _examine(
    matrix: Term, node: Node, checkpoint: Checkpoint, fresh_seed: int, *, exactly: bool
) -> tuple[Report, one_pass.Measured]:
    """Run every stage of a check. The node has the matrix's entries."""
    runner = checkpoint.runner
    choices = checkpoint.record("choices", _Choices(fresh_seed))
    if checkpoint.resumed:
        runner.progress.say(f"Resuming an unfinished check, with its seed {choices.seed}.")
    claims = matrix.claims.stated()
    edited = _verify_stores(matrix, node, runner, resumed=checkpoint.resumed)
    decide = verdict.exact_verdict if exactly else verdict.randomised_verdict
    measured, failure, symmetries, proof = decide(node, choices.seed, checkpoint)
    # A large sum may list a symbol that has cancelled everywhere.
    counts = {codes.name(s): count for s, count in measured.count_of.items() if count}
    weights = {name: count // node.order for name, count in counts.items()}
    report = Report(
        recipe=matrix.recipe,
        order=node.order,
        real=codes.is_real(node.alphabet),
        variables=tuple(name for name in matrix.variables if name in counts),
        orthogonal=failure is None,
        witness=failure,
        type=None if failure else weights,
        row_sums=_tally(measured.row_sums, measured.symbols),
        column_sums=_tally(measured.column_sums, measured.symbols),
        claims=claims,
        exact=exactly,
        proof=proof,
        entries_read=measured.entries_read,
        seed=choices.seed,
        resumed=checkpoint.resumed,
        seconds=0,
        store=matrix.origin.location if isinstance(matrix.origin, Store) else None,
        readings=matrix.readings(),
        construction=matrix.claims.construction(),
        notes=tuple(edited),
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        **symmetries,
    )
    return replace(report, notes=report.notes + _notes(matrix, report)), measured


def _point_to_store(node: Node, runner: Runner) -> None:
    """Say so if the pass will take minutes, and a store with shared chunks would be quick."""
    seconds = cost.of_pass(node).seconds(runner)
    if seconds < _MINUTES or isinstance(node, SharedArray):
        return
    layout = sides.choose(node)
    if not layout.shared:
        return
    stored = unwritten(folder_at("."), "", layout, "")
    quicker = (build_cost.of_writing(node, layout) + cost.of_pass(stored)).seconds(runner)
    if _MUCH_QUICKER * quicker < seconds:
        runner.progress.say(
            f"Making every entry takes about {format_duration(seconds)}. Few of this matrix's "
            f"chunks differ, so `distrib build` and a check of its store would take about "
            f"{format_duration(quicker)}, and {format_size(build_cost.disk(node, layout))} of disk."
        )


def _prepare(matrix: Term, node: Node, runner: Runner, *, exactly: bool) -> None:
    """Refuse what does not fit, and start the workers if they are worth it."""
    estimate = cost.of_pass(node)
    _point_to_store(node, runner)
    if exactly:
        if runner.memory is None:  # so that they start while the matrix is sampled
            estimate.require_fit(runner)
            runner.prepare(estimate.core_seconds)
        with _withdrawing_on_damage(matrix, runner.progress.say):
            estimate = cost.of_check(node, runner, exactly=True)
    estimate.require_fit(runner)
    runner.prepare(estimate.core_seconds)


def check(
    matrix: Term,
    runner: Runner,
    *,
    exactly: bool,
    seed: int | None,
    save: bool | None = None,
    labels: Labels | None = None,
) -> Report:
    """Check a matrix.

    With `save` None its results go into its store if they can; with True they must; and with
    False they never do. The saved report also gets the keys of `labels`.
    """
    started = time.monotonic()
    fresh_seed = choose_seed(seed)
    say = runner.progress.say
    node = for_one_computation(matrix.node)
    _prepare(matrix, node, runner, exactly=exactly)
    name = "check", matrix.identity(), seed, exactly
    with (
        resuming(runner, name, matrix.fingerprint()) as checkpoint,
        _withdrawing_on_damage(matrix, say),
    ):
        report, measured = _examine(matrix, node, checkpoint, fresh_seed, exactly=exactly)
        matrix.require_unchanged()
        report = replace(report, seconds=time.monotonic() - started)
        store = matrix.origin
        if isinstance(store, Store) and save is not False:
            try:
                _save(store, report, labels or {}, measured, say)
            except OSError as error:
                if not report.ok:
                    withdraw_report(store, say)
                if save:
                    raise
                say(f"The results are not saved in {store.location}: {error.strerror or error}.")
    return report
