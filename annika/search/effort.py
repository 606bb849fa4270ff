"""The former names of depth.py."""

from annika.search.depth import FULL as FULL
from annika.search.depth import Depth

Effort = Depth
