"""Outputs that a node need not declare: its spectrum files as a source, and its FASTA files as proteins."""

from typing import Any

from annika.proteins.sequences import Proteins
from annika.spectra.source import SpectrumSource
from annika.workflow.context import Step
from annika.workflow.node import Files, Node
from annika.workflow.ports import PROTEINS, SOURCE, SPECTRA, Port


def implied_outputs(node: type[Node]) -> dict[str, Port]:
    arguments, declared = {mark.argument for mark in node.Config.marked(Files).values()}, node.outputs
    implied = {}
    if "inputs" in arguments and SPECTRA in declared.values():
        implied["source"] = SOURCE
    if "fasta" in arguments and declared:
        implied["proteins"] = PROTEINS
    return {
        name: port for name, port in implied.items() if name not in declared and port not in declared.values()
    }


def implied_value(step: Step, output: str) -> Any:
    if output == "source":
        return SpectrumSource.of(step.paths("inputs"))
    return Proteins.searched_elsewhere(step.paths("fasta"))
