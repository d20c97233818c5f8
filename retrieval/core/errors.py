"""Errors whose text is meant for the user."""


class InputError(Exception):
    """An input cannot be used. The message names the file, the cause and what to do."""


class UsageError(Exception):
    """A command was called wrongly."""


def describe_error(error: BaseException) -> str:
    """Word an expected failure for the user, without the `[Errno 2]` of `str(error)`."""
    if isinstance(error, OSError) and error.strerror:
        cause = error.strerror[0].lower() + error.strerror[1:]
        return f"{error.filename}: {cause}" if error.filename else cause
    return str(error)
