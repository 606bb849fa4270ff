"""Simulated runs with known answers, and the comparison of results with those answers.

Nothing here uses the search's digestion or fragment code, so that one mistake cannot hide in both.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from annika.simulation.settings import Settings

if TYPE_CHECKING:
    from annika.simulation.assessment import assess, mark_csms
    from annika.simulation.run import Simulated, simulate

__all__ = ["Settings", "Simulated", "assess", "mark_csms", "simulate"]
_MODULES = {"Simulated": "run", "simulate": "run", "assess": "assessment", "mark_csms": "assessment"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line can show Settings without numpy and polars.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
