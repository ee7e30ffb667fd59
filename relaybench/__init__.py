"""Calibrate propagation in the field, plan relays, and verify them once they stand.

`__all__` is the whole public API. Each name is loaded when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaybench._shadowing import refuse_hidden_packages

refuse_hidden_packages()

_HOMES = {
    "InfeasibleError": "sitemodel.errors",
    "InputError": "sitemodel.errors",
    "RadioError": "sitemodel.errors",
    "RelaybenchError": "sitemodel.errors",
}

__all__ = [
    "InfeasibleError",
    "InputError",
    "RadioError",
    "RelaybenchError",
]

if TYPE_CHECKING:
    from sitemodel.errors import InfeasibleError, InputError, RadioError, RelaybenchError
else:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("relaybench")
        if name not in _HOMES:
            raise AttributeError(f"module 'relaybench' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
