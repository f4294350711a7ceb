"""Errors that a user can mend. Each message names the cause and the mend."""

from collections.abc import Sequence


class InputError(ValueError):
    """Bad input of any kind."""


class ChoiceError(InputError):
    """The user must pick one of `candidates` in place of `subject`: a place name, or a scenario key."""

    def __init__(self, message: str, subject: str = "", candidates: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.subject = subject
        self.candidates = tuple(candidates)


class NoPathError(InputError):
    """No track joins two stops. `gap` holds the (lat, lon) of each side of the narrowest break, if known."""

    def __init__(self, message: str, gap: Sequence[tuple[float, float]] = ()) -> None:
        super().__init__(message)
        self.gap = tuple(gap)


class MissingFileError(InputError):
    """A file that a scenario names is not there."""


class DownloadError(InputError):
    """A data service could not be reached or answered with an error."""
