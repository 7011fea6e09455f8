"""gpu-atsp is an asymmetric travelling salesman solver for CUDA and the CPU.

>>> import gpu_atsp
>>> gpu_atsp.solve([[0, 1, 9], [9, 0, 1], [1, 9, 0]]).cost
3
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._common.errors import AtspError, DeviceError, InputError, NoTourError
from ._common.pickling import install_former_modules
from ._common.version import VERSION

if TYPE_CHECKING:
    from ._api.batch.many import solve_many
    from ._api.sample import Samples, sample
    from ._api.solve import solve
    from ._api.stacks.result import BatchResult
    from ._api.stacks.solve import solve_batch
    from ._files.read import read
    from ._problem.instance import Instance, points
    from ._problem.result import Progress, Result
    from ._problem.ruleset import Rules

__version__ = VERSION
__all__ = [
    "AtspError",
    "BatchResult",
    "DeviceError",
    "InputError",
    "Instance",
    "NoTourError",
    "Progress",
    "Result",
    "Rules",
    "Samples",
    "points",
    "read",
    "sample",
    "solve",
    "solve_batch",
    "solve_many",
]

# They are loaded on first use, so that `gpu-atsp --help` need not wait for NumPy.
_HOMES = {
    "BatchResult": "._api.stacks.result",
    "Instance": "._problem.instance",
    "Progress": "._problem.result",
    "Result": "._problem.result",
    "Rules": "._problem.ruleset",
    "Samples": "._api.sample",
    "points": "._problem.instance",
    "read": "._files.read",
    "sample": "._api.sample",
    "solve": "._api.solve",
    "solve_batch": "._api.stacks.solve",
    "solve_many": "._api.batch.many",
}
install_former_modules()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
