"""The errors that cachesim raises on purpose. Each message names its cause."""


class InputError(ValueError):
    """An argument or a file is not what the call needs."""


class LimitError(InputError):
    """The work would pass a limit, and was refused before anything large was allocated."""


class DecodeError(InputError):
    """The answer is no: an array is not decodable, or bytes are damaged."""


class WorkerError(InputError):
    """A worker or its scheduler was lost, or runs other code. This says nothing about the task that it was given."""


def unreadable(error: OSError, path: object) -> InputError:
    return InputError(f"cannot read {error.filename or path}: {(error.strerror or str(error)).lower()}")
