"""The one error that bad input or usage raises."""

from os import PathLike


class SomnophoneError(Exception):
    """Something the user can put right: which file or option, what is wrong, and what to do."""

    def __init__(self, subject: str | PathLike[str], cause: str, remedy: str) -> None:
        # Passing all three on keeps the error picklable between worker processes.
        super().__init__(str(subject), cause, remedy)
        self.subject = str(subject)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.subject}: {self.cause.rstrip('.')}. {self.remedy}"
