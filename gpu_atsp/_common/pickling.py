"""Keeps pickles loading, wherever in the package their classes live."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)

# The modules that the pickles of releases up to 0.3.0 name, and where their classes are now.
_FORMER_MODULES = {
    "gpu_atsp._common.sparse": "gpu_atsp._problem.costs.graph",
    "gpu_atsp._errors": "gpu_atsp._common.errors",
    "gpu_atsp._instance": "gpu_atsp._problem.instance",
    "gpu_atsp._result": "gpu_atsp",
    "gpu_atsp._ruleset": "gpu_atsp._problem.ruleset",
    "gpu_atsp._sample": "gpu_atsp",
    "gpu_atsp._sources": "gpu_atsp._problem.costs",
    "gpu_atsp._sources.base": "gpu_atsp._problem.costs.base",
    "gpu_atsp._sources.graph": "gpu_atsp._problem.costs.graph",
    "gpu_atsp._sources.points": "gpu_atsp._problem.costs.points",
}
_FORMER_NAMES = {"SparseCosts": "Graph"}


def public(cls: Class) -> Class:
    """Makes a class go by its public path, such as `gpu_atsp.Result`, in pickles and tracebacks."""
    cls.__module__ = "gpu_atsp"
    return cls


class _FormerModule(ModuleType):
    """It stands in for a module that has moved, and imports that only when a class is asked for."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        home = import_module(_FORMER_MODULES[self.__name__])
        return getattr(home, _FORMER_NAMES.get(name, name))


def install_former_modules() -> None:
    sys.modules.update({name: _FormerModule(name) for name in _FORMER_MODULES})
