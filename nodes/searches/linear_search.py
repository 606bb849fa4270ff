"""The `linear_search` node."""

from annika.workflow.ports import PSMS, SETTINGS

from .base import LinkerConfig, SearchNode


class LinearSearch(SearchNode):
    """Searches for single peptides only: plain, mono-linked and loop-linked."""

    Config = LinkerConfig
    outputs = {"psms": PSMS, "settings": SETTINGS}
