"""The errors that a user can act on. The command line prints them without a traceback."""


class MortalityError(Exception):
    """A problem whose message says what went wrong and what to do about it."""


class InputError(MortalityError):
    """A file that cannot be used. The message names the file, the place and the cause."""

    def __init__(self, file: str, cause: str, *, line: int | None = None, column: str | None = None) -> None:
        place = [file]
        if line is not None:
            place.append(f"line {line}")
        if column is not None:
            place.append(f"column '{column}'")
        super().__init__(f"{', '.join(place)}: {cause}")


class SettingsError(MortalityError):
    """A settings file with a typo or an impossible value."""


class StoreError(MortalityError):
    """Stored data that cannot be read or written safely."""


class MissingInput(MortalityError):
    """A result that cannot be computed from the inputs at hand.

    Inside an asset this fails no run: the partition is stored empty, with the message as its reason.
    """
