"""The command line, which is derived from the declarations of the commands."""

import contextlib
import functools
import gc
import inspect
import io
import logging
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

from distrib._base import log
from distrib._base.errors import DistribError, IncompleteError, ReadingWarning, resumable
from distrib._base.version import __version__
from distrib._cli import options
from distrib._clusters import allocation
from distrib._commands.base.command import COMMANDS, Command
from distrib._commands.base.computation import OnWorkers
from distrib._jobs import commands as _job_commands  # noqa: F401 - which declares them

_VERBOSE = typer.Option(
    "--verbose", "-v", help="Log jobs, workers, retries and checkpoints as well."
)
_RESEND_SECONDS = 0.1  # until a dropped interrupt is sent again

app = typer.Typer(
    help="Build and check Hadamard matrices and orthogonal designs too large for memory.\n\n"
    "A TARGET is a recipe such as 'regular(3, 2)', a store, or a matrix file.",
    epilog="Exit status: 0 all holds; 1 not orthogonal, a claim is false, or nothing is found; "
    "2 bad input; 3 unfinished, undecided or damaged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@contextlib.contextmanager
def _warnings_as_notes() -> Iterator[None]:
    """Print a warning about a file's reading in our own form, without a line of source."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if issubclass(category, ReadingWarning):
            print(f"note: {message}", file=sys.stderr)
        else:
            show_other(message, category, *where)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ReadingWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _exit_status(work: Callable[[], int], advice: str = "") -> int:
    """Do some work, and end with our exit status and message whatever happens in it.

    Python's own status for a crash is 1, which here would mean "not orthogonal".
    """
    try:
        with resumable(), _warnings_as_notes():
            status = work()
            sys.stdout.flush()
            return status
    except DistribError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print(f"Interrupted.{advice}", file=sys.stderr)
    except BrokenPipeError:  # the reader has gone, so Python's last flush must go nowhere
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:  # noqa: BLE001
        traceback.print_exc()
        print(
            "error: this is a fault in distrib, and says nothing about the matrix.", file=sys.stderr
        )
    return IncompleteError.exit_status


def _run(command: Command[Any]) -> int:
    """Run a command. Ranks that all give the same computing command run it once, together."""
    advice = " Run the same command again to resume." if command.resumes else ""
    alone = functools.partial(_exit_status, command.main, advice)
    rank = allocation.this_rank()
    if rank and rank.total > 1 and isinstance(command, OnWorkers) and (name := command.identity()):
        from distrib._clusters import ranks  # noqa: PLC0415 - slow to import

        return ranks.together(rank, name, command.workers, alone)
    return alone()


def _add(command: type[Command[Any]]) -> None:
    """Put a command on the command line, with the option --verbose."""

    def run(*, verbose: Annotated[bool, _VERBOSE] = False, **given: Any) -> None:
        with log.on_standard_error() if verbose else contextlib.nullcontext():
            raise typer.Exit(_exit_status(lambda: _run(options.filled(command, given))))

    parameters = [*options.parameters(command), inspect.signature(run).parameters["verbose"]]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    summary, _, _ = (command.__doc__ or "").partition("\n")
    app.command(command.name, help=summary)(run)


for _command in COMMANDS:
    if _command.name:
        _add(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"distrib {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


class _Interrupt(KeyboardInterrupt):
    """The interrupt that our signal handler raises.

    It is a subclass because Python overrides our exit status if a plain KeyboardInterrupt ever
    leaves an `exec`.
    """


def _interrupt(*_: object) -> None:
    """Handle a signal by stopping in good order. A later SIGTERM cannot cut the tidying short."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise _Interrupt


def _on_unraisable(lost: Any) -> None:
    """Send an interrupt again if Python has dropped it, as it does in a finaliser or a callback."""
    if not issubclass(lost.exc_type, KeyboardInterrupt):
        sys.__unraisablehook__(lost)
        return
    signal.signal(signal.SIGTERM, _interrupt)
    threading.Timer(_RESEND_SECONDS, os.kill, (os.getpid(), signal.SIGTERM)).start()


class _SilentLogger(logging.Logger):
    """A logger that logs nothing."""

    def isEnabledFor(self, level: int) -> bool:  # noqa: N802
        return False


def _silence_other_loggers() -> None:
    """Silence libraries: Dask logs each lost connection, and we report what matters ourselves."""
    logging.setLoggerClass(_SilentLogger)  # for those that libraries have yet to make
    logging.getLogger().addHandler(logging.NullHandler())


def main() -> None:
    """Set up the process's logging, signals and streams, and run the command line."""
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # it is meant for the user's own code
    _silence_other_loggers()
    signal.signal(signal.SIGTERM, _interrupt)
    sys.unraisablehook = _on_unraisable
    for number in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:  # as nohup, or a shell's &, sets it
            signal.signal(number, _interrupt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # imports make many objects and little garbage
    try:
        app(prog_name="distrib")
    finally:
        gc.freeze()  # or a last collection takes a tenth of a second
