"""From a pose to every solution: `numeric` serves the methods of `serial` and `parallel`."""

import sys
from importlib import import_module
from types import ModuleType

# Robots and results that version 0.1 pickled name these modules and classes.
_MOVED = {
    "choose": "serial.choose",
    "reduction": "serial.reduction",
    "problem": "numeric.problem",
    "tied": "parallel.assembly_modes",
}
_RENAMED = {"_Tied": "PlatformProblem"}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        home = import_module(f".{_MOVED[self.__name__.rpartition('.')[2]]}", __name__)
        return getattr(home, _RENAMED.get(name, name))


sys.modules.update({f"{__name__}.{old}": _Moved(f"{__name__}.{old}") for old in _MOVED})
