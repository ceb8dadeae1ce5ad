"""The errors that users see, each with its exit status."""

import contextlib
import difflib
import inspect
import unicodedata
import warnings
from collections.abc import Iterable, Iterator

_MOST_CHOICES = 30  # that a message lists
_LONGEST_WORD = 100  # characters that are compared in looking for a near choice


def _is_harmless(character: str) -> bool:
    is_space = unicodedata.category(character) == "Zs"
    return is_space or character.isprintable()


def printable(text: str) -> str:
    """Text with its control characters escaped, so that no name can forge or hide a line."""
    if text.isprintable():
        return text
    return "".join(each if _is_harmless(each) else ascii(each)[1:-1] for each in text)


class DistribError(Exception):
    """The base of every error that distrib raises on purpose.

    Catch it to handle `InputError` and `IncompleteError` alike.

    Parameters
    ----------
    *args : str
        The message, which says what went wrong and what to do about it.

    Attributes
    ----------
    exit_status : int
        The status with which the `distrib` command ends on this error.

    Examples
    --------
    >>> try:
    ...     hadamard(6)
    ... except DistribError as error:
    ...     print(type(error).__name__, error.exit_status)
    InputError 2
    """

    exit_status = 3

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(DistribError, ValueError):
    """The input is bad. The message names the cause, and nothing has been written.

    It is also a `ValueError`.

    Parameters
    ----------
    *args : str
        The message.

    Attributes
    ----------
    exit_status : int
        2, the status with which the `distrib` command ends on this error.

    Examples
    --------
    >>> try:
    ...     paley1(15)
    ... except InputError:
    ...     print("15 is not a prime power")
    15 is not a prime power
    """

    exit_status = 2
    _is_undefined = False  # whether a recipe merely has no matrix for its arguments' values


class IncompleteError(DistribError):
    """The work could not finish, or a store is unfinished or damaged.

    The message says what to put right, such as a full disk. Running again then resumes the work.

    Parameters
    ----------
    *args : str
        The message.

    Attributes
    ----------
    exit_status : int
        3, the status with which the `distrib` command ends on this error.

    Examples
    --------
    A store that has lost a block is refused, until it is built again:

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     store = pathlib.Path(folder, "h.zarr")
    ...     _ = build(hadamard(12), store)
    ...     (store / "matrix/c/0/0").unlink()
    ...     try:
    ...         check(store)
    ...     except IncompleteError as error:
    ...         print("is damaged" in str(error))
    ...     _ = build(hadamard(12), store)
    ...     print(check(store).ok)
    True
    True
    """


class ClusterError(IncompleteError):
    """The workers cannot be used, for this matrix or for any other."""


class ChangedError(IncompleteError):
    """A file is no longer as it was when its matrix was opened."""

    @classmethod
    def of(cls, name: str, detail: str = "") -> "ChangedError":
        """The error for the file or store of this name. `detail` is a sentence."""
        sentences = [
            f"{shorten(name, 200)} has changed while it was open.",
            detail,
            "Open it again, or run the same command again.",
        ]
        return cls(" ".join(filter(None, sentences)))


class ReadingWarning(UserWarning):
    """The entries that are in use are not those of their file, as it is written."""


class ComparisonWarning(UserWarning):
    """Two matrices are unequal by their recipes, though their entries may be equal."""


def warn(message: str, category: type[Warning] = ReadingWarning) -> None:
    """Give a warning, at the line outside this package that led to it."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "distrib":
        frame = frame.f_back
        level += 1
    warnings.warn(printable(message), category, stacklevel=level)


def machine_failure(
    error: OSError | MemoryError, host: str | None = None, *, keeps_work: bool = True
) -> IncompleteError:
    """A failure such as a full disk, here or on a worker's host, in words for the user."""
    if isinstance(error, MemoryError):
        cause = "Out of memory"
    else:
        cause = error.strerror or str(error)
        if error.filename:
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


def undefined(error: InputError) -> InputError:
    """Mark the refusal of a value for which there is no matrix. A range passes over those."""
    error._is_undefined = True
    return error


def is_undefined(error: InputError) -> bool:
    return error._is_undefined


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion for a misspelt word: the nearest choice, or else all of a few."""
    known = list(choices)
    if close := difflib.get_close_matches(word[:_LONGEST_WORD], known, n=1):
        return f"Did you mean {close[0]}?"
    if len(known) > _MOST_CHOICES:
        return "No name is like it."
    return f"The choices are {', '.join(known)}."


def shorten(text: object, width: int = 60) -> str:
    """Text cut to fit inside a message."""
    whole = str(text)
    return whole if len(whole) <= width else whole[: width - 3] + "..."


@contextlib.contextmanager
def concerning(recipe: str) -> Iterator[None]:
    """Put a recipe's name before any InputError raised inside, unless it is there already."""
    try:
        yield
    except InputError as error:
        name = shorten(recipe)
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
