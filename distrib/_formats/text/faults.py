"""The error by which every part of the text reader refuses something."""


class LineError(Exception):
    """What is wrong, and on which line. The file's name is added on the way out."""

    def __init__(self, number: int, problem: str) -> None:
        super().__init__(number, problem)
        self.number = number
        self.problem = problem


class OtherKindError(LineError):
    """A fault that is no damage: the thing is whole, but is not a matrix that can be checked.

    It is named as skipped, and never refuses a file that has another matrix.
    """
