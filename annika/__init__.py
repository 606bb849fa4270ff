"""A search engine for cross-linking mass spectrometry."""

from typing import TYPE_CHECKING, Any

from annika.errors import InputError
from annika.version import __version__

if TYPE_CHECKING:
    from annika.workflow import RunResult, Workflow

__all__ = ["InputError", "RunResult", "Workflow", "__version__"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `annika --help` does not wait for numpy and polars.
    if name in ("RunResult", "Workflow"):
        from importlib import import_module

        return getattr(import_module("annika.workflow"), name)
    raise AttributeError(f"module 'annika' has no attribute {name!r}")
