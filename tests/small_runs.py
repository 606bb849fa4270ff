"""Running the shipped workflows without their exporters, whose files most tests do not look at."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

from annika import Workflow
from annika.workflow.registry import find_workflow


def search(workflow, spectra, fasta, overrides=None, out=None, threads=None):
    """The result of a shipped workflow. Without `out`, its files are not kept."""
    document = YAML().load(find_workflow(workflow))
    for name, node in list(document["nodes"].items()):
        if "results" in node.get("inputs", {}):
            del document["nodes"][name]
    with TemporaryDirectory() as name:
        path = Path(name) / "bare.yaml"
        YAML().dump(document, path)
        return Workflow.load(path, overrides).run(spectra, fasta, out or Path(name) / "out", threads)
