"""How a computation says what it is doing."""


class Progress:
    """Says nothing. `bars` has those that do."""

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        """A stage starts, with `done` of `total` units left over from an earlier run."""

    def advance(self, amount: int) -> None:
        pass

    def end(self) -> None:
        pass

    def say(self, text: str) -> None:
        """A line that the user should see, beside the results."""

    def announce(self, subject: str) -> None:
        """The stages that follow are for this matrix."""
