"""A batch system's queue: the commands that submit, list and cancel jobs."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, NamedTuple

from distrib._base.errors import ClusterError, shorten
from distrib._clusters.folder import write_private
from distrib._clusters.shell import Reply, call

QUEUED = "queued"
RUNNING = "running"
STUCK = "stuck"  # in the queue, and never to start by itself
ENDING = "ending"  # over or cancelled, and still in the queue
ENDED = "ended"
UNLISTED = "not listed"  # which a job that is alive may be, for a while

# How a command says that it has lost its server, which may have acted all the same.
_LOST_ANSWER = re.compile(
    r"timed? ?out|zero bytes|connection (reset|closed)|broken pipe|end of file|gdi request",
    re.IGNORECASE,
)


class NoAnswerError(ClusterError):
    """The batch system does not say what is in its queue."""


class Standing(NamedTuple):
    """A job's state, and the batch system's reason for it."""

    state: str
    reason: str = ""


@dataclass(frozen=True)
class Script:
    """One batch job, ready to submit."""

    name: str  # which is part of the name of each of its files
    files: dict[str, str]  # the text of each, by name. The last one is handed in
    command: list[str]
    ignored: tuple[str, ...] = ()  # how the variables start that would override its directives
    on_stdin: bool = False

    def renamed(self, name: str) -> Script:
        """The same job, to be submitted once more."""
        files = {
            file.replace(self.name, name): text.replace(self.name, name)
            for file, text in self.files.items()
        }
        return replace(self, name=name, files=files)


class Receipt(NamedTuple):
    """What came of handing a job in."""

    id: str | None  # if the command has named exactly one
    is_rejection: bool  # as far as the command can tell
    message: str


def table_rows(pattern: str, text: str) -> list[dict[str, str]]:
    """The named groups of each line that matches a pattern."""
    return [found.groupdict() for found in re.finditer(f"(?m)^(?:{pattern})$", text)]


class Queue(ABC):
    """The commands of one batch system.

    Jobs are followed by their ids, and sought by their scripts' names where an id is lost.
    `server` says which server is meant, as each system names it, if it is not the default one.
    """

    submit_command: ClassVar[str]
    cancel_command: ClassVar[str]
    requeue_command: ClassVar[tuple[str, ...]]
    # Patterns for a new job's id, the surest first. Sites put notices with numbers around it.
    announcements: ClassVar[tuple[str, ...]]
    state_patterns: ClassVar[dict[str, str]]  # a job in any other state is running
    ignored: ClassVar[tuple[str, ...]] = ()  # how the variables start that would change a listing

    def __init__(self, server: Sequence[str] = ()) -> None:
        self.server = list(server)

    @abstractmethod
    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        """The standing of each of these jobs that is listed. Their scripts' names hold `tag`."""

    @abstractmethod
    def descriptions(self) -> Iterable[tuple[str, str]]:
        """The ids of the user's jobs, each with text that holds its script's name."""

    def find(self, names: Collection[str]) -> dict[str, str]:
        """The ids of those of some scripts that are in the queue."""
        described = list(self.descriptions())
        return {name: found for name in names for found, text in described if name in text}

    def ask(self, *command: str, harmless: str | None = None) -> str:
        """What a command prints. It may fail with a message that matches `harmless`."""
        reply = call(command, self.ignored)
        if reply.status and not (harmless and self._is_harmless(reply, harmless)):
            message = shorten(reply.message, 300).rstrip(".") or f"its status is {reply.status}"
            raise NoAnswerError(f"{command[0]} does not answer: {message}.")
        return reply.out

    @staticmethod
    def _is_harmless(reply: Reply, pattern: str) -> bool:
        is_whole = reply.status > 0 and not _LOST_ANSWER.search(reply.err)
        return is_whole and bool(re.search(pattern, reply.message))

    def state(self, state_code: str) -> str:
        """Our name for one of the batch system's states."""
        known = (
            x for x, pattern in self.state_patterns.items() if re.fullmatch(pattern, state_code)
        )
        return next(known, RUNNING)

    def full_id(self, announced: re.Match[str]) -> str:
        return announced[1]

    def _announced_ids(self, text: str) -> set[str]:
        """The ids in a submitting command's output, by the surest pattern that finds any."""
        for pattern in self.announcements:
            ids = {self.full_id(found) for found in re.finditer(f"(?m){pattern}", text)}
            if ids:
                return ids
        return set()

    def submit_options(self, script: Script, folder: Path) -> list[str]:
        """What the submitting command needs for a script in this folder."""
        return []

    def submit(self, script: Script, folder: Path) -> Receipt:
        """Hand a job in, with its files and logs in a folder."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in script.files.items():
            write_private(folder / name, text, 0o700)
        handed_in = list(script.files)[-1]
        command = [*script.command, *self.submit_options(script, folder)]
        ignored = self.ignored + script.ignored
        if script.on_stdin:
            reply = call(command, ignored, folder, script.files[handed_in])
        else:
            reply = call([*command, handed_in], ignored, folder)
        ids = self._announced_ids(reply.out)
        if len(ids) == 1 and reply.status == 0:
            return Receipt(ids.pop(), False, reply.message)
        is_rejection = reply.status > 0 and not ids and not _LOST_ANSWER.search(reply.message)
        return Receipt(None, is_rejection, reply.message)

    def cancel(self, ids: Collection[str]) -> set[str]:
        """Ask for some jobs to end. Return those for which the request was taken."""
        # One at a time, since some commands stop at the first id that they do not know.
        return {each for each in ids if not call(self.cancellation(each), self.ignored).status}

    def cancellation(self, job: str) -> list[str]:
        return [self.cancel_command, job]

    def requeue(self, job: str) -> Reply:
        """Ask for a running job to be ended, and started again when there is room."""
        return call([*self.requeue_command, job], self.ignored)

    def is_warning(self, standing: Standing) -> bool:
        """Whether a SIGTERM, to a job that is listed so, is known not to be its cancellation."""
        return False

    def force(self, ids: Collection[str]) -> None:  # noqa: B027
        """Take cancelled jobs out of the queue though their hosts are away, if a user may."""
