"""How a computation says what it is doing."""

from distrib._base.errors import printable
from distrib._base.log import log_said


class Progress:
    """Takes reports of progress, and shows nothing. The subclasses in `bars` show them."""

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        """A stage starts, with `done` of `total` units left over from an earlier run."""

    def advance(self, amount: int) -> None:
        """So many more units are done."""

    def end(self) -> None:
        """The stage is over."""

    def announce(self, subject: str) -> None:
        """The stages that follow are for this matrix."""

    def say(self, text: str) -> None:
        """Log a line, and show it to the user beside the results. Any thread may call this."""
        log_said(text)
        self.show(printable(text))

    def show(self, text: str) -> None:
        """Put a line where the user will see it."""

    def stalled(self, reason: str | None) -> None:
        """The run stands still for this reason, or with None it moves again."""
        if reason is not None:
            self.say(reason)
