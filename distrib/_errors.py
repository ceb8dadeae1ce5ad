"""The errors that users see, each with its exit status."""

import contextlib
import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator


class DistribError(Exception):
    """Base of every error that distrib raises on purpose."""

    exit_status = 3


class InputError(DistribError, ValueError):
    """Bad input. The message names the cause, and nothing has been written."""

    exit_status = 2


class IncompleteError(DistribError):
    """The work could not finish, or a store is unfinished or damaged. Running again resumes."""


class ClusterError(IncompleteError):
    """The workers cannot be used, for this matrix or for any other."""


class ReadingWarning(UserWarning):
    """The entries that are in use are not those of their file, as it is written."""


def warn(message: str) -> None:
    """Give a ReadingWarning, at the line outside this package that led to it."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "distrib":
        frame = frame.f_back
        level += 1
    warnings.warn(message, ReadingWarning, stacklevel=level)


def machine_failure(
    error: OSError | MemoryError, host: str | None = None, *, keeps_work: bool = True
) -> IncompleteError:
    """A failure such as a full disk, here or on a worker's host, in words for the user."""
    cause = "Out of memory" if isinstance(error, MemoryError) else error.strerror or str(error)
    if isinstance(error, OSError) and error.filename:
        cause += f" ({error.filename})"
    if host:
        cause = f"On {host}: {cause}"
    kept = "Finished work is kept" if keeps_work else "Nothing was written"
    return IncompleteError(
        f"{cause.rstrip('.')}. {kept}: put that right and run the same command again."
    )


@contextlib.contextmanager
def resumable(*, keeps_work: bool = True) -> Iterator[None]:
    """Report a failure of the machine, such as a full disk, as work that could not finish."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (OSError, MemoryError) as error:
        raise machine_failure(error, keeps_work=keeps_work) from error


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion for a misspelt word: the nearest choice, or else all of a few."""
    known = list(choices)
    if close := difflib.get_close_matches(word[:100], known, n=1):
        return f"Did you mean {close[0]}?"
    return f"The choices are {', '.join(known)}." if len(known) <= 30 else "No name is like it."


def shorten(text: object, width: int = 60) -> str:
    """Text cut to fit inside a message."""
    whole = str(text)
    return whole if len(whole) <= width else whole[: width - 3] + "..."


@contextlib.contextmanager
def concerning(recipe: str) -> Iterator[None]:
    """Where there are several matrices, a refusal names its own."""
    try:
        yield
    except InputError as error:
        name = shorten(recipe)
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
