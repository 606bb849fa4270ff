"""Plug-ins that use all that the first release's manual offered them."""

import json
from pathlib import Path
from typing import Annotated

from annika.spectra.batch import SpectrumBatch
from annika.workflow import CSMS, RESULTS, SPECTRA, Files, Inherited, Node, NodeConfig, Port, WriterConfig


class Asker(Node):
    class Config(WriterConfig):
        missed_cleavages: Annotated[int, Inherited()] = 0

    inputs = {"results": RESULTS, "extra": CSMS.optional(), "own": Port("own", None).optional()}

    def files(self):
        return ["asked.json"]

    def run(self, context, results, extra, own):
        answers = {
            "inherited": self.config.missed_cleavages,
            "high_fdr": context.upstream("high_fdr"),
            "ms2_tolerance": str(context.upstream("ms2_tolerance")[0]),
            "inputs": [path.name for path in context.upstream_paths("inputs")],
            "fasta": [path.name for path in context.upstream_paths("fasta")],
            "nearest": context.ancestors[0].id,
            "ancestors": sorted(step.id for step in context.ancestors),
            "step": [context.step.id, context.step.type, list(context.step.inputs)],
            "in_workflow": context.step in context.workflow,
            "read": context.earlier_notes["spectra"].counts["spectra read"],
            "unconnected": [extra, own],
            "threads": context.threads,
        }
        context.output("asked.json").write_text(json.dumps(answers))
        return {}


class OwnReader(Node):
    """It knows nothing of sources, yet the exporters after it read its files."""

    class Config(NodeConfig):
        paths: Annotated[list[Path], Files("inputs", (".mgf",))] = []

    outputs = {"spectra": SPECTRA}

    def prepare(self, path):
        raise AssertionError("a method of its own, which the engine must not call")

    def run(self, context):
        from annika.spectra.formats import read_scans
        from annika.spectra.groups import Grouper

        (path,) = self.config.paths
        groups = list(Grouper((3,), "HCD", 5.0).groups(read_scans(path)))
        return {"spectra": iter([SpectrumBatch.from_groups(path.name, groups)])}
