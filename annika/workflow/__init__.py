"""The workflow engine, and what a node is written with."""

from annika.workflow.api import Workflow
from annika.workflow.context import Context
from annika.workflow.node import Files, Inherited, Node, NodeConfig, WriterConfig
from annika.workflow.ports import (
    CALIBRATION,
    CSMS,
    DATABASE,
    PROTEINS,
    PSMS,
    RESULTS,
    SETTINGS,
    SOURCE,
    SPECTRA,
    Port,
)
from annika.workflow.result import RunResult

__all__ = [
    "CALIBRATION",
    "CSMS",
    "DATABASE",
    "PROTEINS",
    "PSMS",
    "RESULTS",
    "SETTINGS",
    "SOURCE",
    "SPECTRA",
    "Context",
    "Files",
    "Inherited",
    "Node",
    "NodeConfig",
    "Port",
    "RunResult",
    "Workflow",
    "WriterConfig",
]
