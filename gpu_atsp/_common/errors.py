"""This module holds the errors that a caller can act on. Each message names its cause."""

from typing import Any

from .pickling import public


@public
class AtspError(Exception):
    """This is the base of every error that gpu-atsp raises on purpose."""


@public
class InputError(AtspError, ValueError):
    """A file, matrix or option cannot be used."""


@public
class DeviceError(AtspError, RuntimeError):
    """A device or cluster is missing, broken or out of memory."""


@public
class NoTourError(AtspError):
    """No tour avoids the forbidden arcs (`proved`), or none was found in the effort allowed."""

    def __init__(self, message: str, proved: bool = False) -> None:
        super().__init__(message)
        self.proved = proved

    @classmethod
    def _contradiction(cls, message: str) -> "NoTourError":
        """Pickles name this method, so it must stay."""
        return ContradictionError(message)


class ContradictionError(InputError, NoTourError):
    """No tour could keep the rules. That is a fault in the input, and a proof as well."""

    def __init__(self, message: str, proved: bool = True) -> None:
        NoTourError.__init__(self, message, proved)

    def __reduce__(self) -> tuple[Any, ...]:
        return NoTourError._contradiction, self.args, vars(self)


class BrokenRuleError(InputError):
    """A tour that the user brings breaks a rule."""

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args, vars(self)
