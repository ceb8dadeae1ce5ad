"""The name and the text of a job, which is given as a file or as a dict."""

from __future__ import annotations

import hashlib
import operator
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._formats.decoding import read_text
from distrib._jobs.commands.options import JobSource

_DIGEST_LENGTH = 8


def _as_toml(value: Any, name: object = None) -> Any:
    """The part of a dict that has this name, in TOML's types. A value of None is left out.

    Keys are sorted, so that equal dicts are one job. Those of a sweep set the order of its steps.
    """
    if isinstance(value, Mapping):
        keys = list(value) if name == "sweep" else sorted(value, key=str)
        return {str(key): _as_toml(value[key], key) for key in keys if value[key] is not None}
    if isinstance(value, range) and value[limits.SWEEP_SIZE :]:
        raise InputError(f"A job may have {limits.SWEEP_SIZE:,} matrices, and {value} gives more.")
    if isinstance(value, list | tuple | range):
        return list(map(_as_toml, value))
    if isinstance(value, str | bool | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers
        return _as_toml(value.tolist())
    if hasattr(value, "__index__"):
        return operator.index(value)
    raise InputError(
        f"A job holds text, numbers, lists and dicts, and {shorten(repr(value))} is none of them. "
        "Give a matrix as its recipe."
    )


def text_of(job: JobSource) -> str:
    """The job in TOML."""
    if isinstance(job, Mapping):
        return tomli_w.dumps(_as_toml(job))
    name = name_of(job)
    advice = "Use a sweep, or split it."
    try:
        return read_text(name, Path(name), limits.JOB_FILE_BYTES, advice, tolerant=False)
    except OSError as error:
        raise InputError(
            f"Cannot read the job file {shorten(name, 200)}: {error.strerror}."
        ) from None


def name_of(job: JobSource) -> str:
    """The name by which messages and records know a job. A dict is named after its contents."""
    if isinstance(job, Mapping):
        digest = hashlib.sha256(os.fsencode(text_of(job))).hexdigest()
        return f"job-{digest[:_DIGEST_LENGTH]}"
    if not isinstance(job, str | os.PathLike):
        raise InputError(f"A job is a path or a dict, not {shorten(repr(job))}.")
    return os.fspath(job)
