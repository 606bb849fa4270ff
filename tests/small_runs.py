"""Running the shipped workflows with only those exporters whose files a test looks at."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ruamel.yaml import YAML

from annika import Workflow
from annika.workflow.planning.registry import find_workflow


def run_with(nodes, workflow, inputs, fasta, out, overrides=None, threads=None):
    """A shipped workflow, with these nodes in place of those that follow its Validator."""
    document = YAML().load(find_workflow(workflow))
    kept = {name: node for name, node in document["nodes"].items() if "results" not in node.get("inputs", {})}
    document["nodes"] = kept | nodes
    with TemporaryDirectory() as name:
        path = Path(name) / f"{Path(workflow).stem}.yaml"
        YAML().dump(document, path)
        return Workflow.load(path, overrides).run(inputs, fasta, out or Path(name) / "out", threads)


def search(workflow, spectra, fasta, overrides=None, out=None, threads=None):
    """With no exporter. Without `out`, the files are not kept."""
    return run_with({}, workflow, spectra, fasta, out, overrides, threads)
