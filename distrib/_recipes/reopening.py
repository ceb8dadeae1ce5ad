"""Bringing a term up to date with its files, which may have been edited since it was made."""

from __future__ import annotations

from collections.abc import Collection

from distrib._base.errors import ChangedError, InputError
from distrib._recipes import parser
from distrib._recipes.sources import Look, Source, file_call
from distrib._recipes.term import Term


def _reopened(source: Source) -> Source:
    """The source as it is now. It must still be a matrix of its order."""
    try:
        new = source.reopened()
    except InputError as error:
        raise ChangedError.of(source.name, str(error)) from None
    if new.node.order != source.node.order:
        raise ChangedError.of(source.name, f"Its order is now {new.node.order:,}.")
    return new


def _remade(term: Term, stale: Collection[Source]) -> Term:
    """The term made anew from its recipe, with some of its sources opened again."""
    if not stale:
        return term
    sources = {each.call: each for each in term.sources}
    sources |= {each.call: _reopened(each) for each in stale}

    try:
        return parser.matrix_of(term.tree, lambda *file: Term.of(sources[file_call(*file)]))
    except InputError as error:
        raise ChangedError.of(next(iter(stale)).name, str(error)) from None


def current(term: Term, look: Look) -> Term:
    """The term itself if its files are as it found them, and else its recipe on the new ones.

    A read notices a change by itself, but entries that a node has kept are not read again. So
    their files are always looked at.
    """
    closer = max(look, Look.KNOWN_FILES)
    kept = term.kept_sources
    stale = [each for each in term.openings if each.has_changed(closer if each in kept else look)]
    return _remade(term, stale)


def for_verdict(term: Term) -> Term:
    """As `current`, with nothing kept from earlier reads.

    An edit through a memory map may leave a file's times as they were.
    """
    kept = [each for each in term.kept_sources if each.may_change_unseen]
    stale = [each for each in term.openings if each in kept or each.has_changed(Look.ALL_FILES)]
    return _remade(term, stale)
