"""The errors that a caller can act on. Each message names its cause."""


class AtspError(Exception):
    """The base of every error that gpu-atsp raises on purpose."""


class InputError(AtspError, ValueError):
    """A file, matrix or option cannot be used."""


class DeviceError(AtspError, RuntimeError):
    """A device or cluster is missing, broken or out of memory."""


class NoTourError(AtspError):
    """No tour avoids the forbidden arcs (`proved`), or none was found in the effort allowed."""

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved


class ContradictionError(InputError, NoTourError):
    """Rules that no tour could keep: a fault in the input, and a proof that there is no tour."""

    def __init__(self, message: str, proved: bool = True) -> None:
        NoTourError.__init__(self, message, proved)
