"""Small nodes from outside annika. A "spectrum file" holds one precursor m/z a line."""

import errno
import os
import time
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import polars as pl
from pydantic import Field

from annika import InputError
from annika.chemistry.linkers import LinkerChoice
from annika.chemistry.tolerance import Tolerance
from annika.results.schema import CROSSLINK_SCHEMA, CSM_SCHEMA, PSM_SCHEMA, Results, conform
from annika.spectra.batch import PrecursorGroup, SpectrumBatch
from annika.spectra.scan import Scan
from annika.workflow import (
    CSMS,
    DATABASE,
    RESULTS,
    SPECTRA,
    Files,
    Inherited,
    Node,
    NodeConfig,
    Port,
    WriterConfig,
)

MEAN = Port("mean")


def event(name):
    """Logs what happens, and lets a test hold it up or make it fail, in whichever process it happens."""
    folder = Path(os.environ["TOY_EVENTS"])
    with (folder / "log").open("a") as log:
        log.write(f"{name}\t{os.getpid()}\n")
    while (folder / f"hold {name}").exists():
        time.sleep(0.01)
    if (folder / f"fail {name}").exists():
        raise {
            "input": InputError("the toy refuses"),
            "disk": OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)),
            "memory": MemoryError(),
            "bug": ZeroDivisionError("the toy is broken"),
        }[(folder / f"fail {name}").read_text()]


class Reader(Node):
    class Config(NodeConfig):
        paths: Annotated[list[Path], Files("inputs", (".txt",))] = []
        batch_size: int = Field(2, ge=1)

    outputs = {"spectra": SPECTRA}

    def run(self, context):
        return {"spectra": self.batches(context)}

    def batches(self, context):
        peaks = np.array([100.0]), np.ones(1, np.float32), np.zeros(1, np.int8)
        for path in self.config.paths:
            groups = [
                PrecursorGroup([Scan(index, "", 2, *peaks, precursor_mz=float(mz), charges=(3,))], [])
                for index, mz in enumerate(path.read_text().split())
            ]
            for start in range(0, len(groups), self.config.batch_size):
                event(f"read {start}")
                part = groups[start : start + self.config.batch_size]
                context.notes.count("spectra read", len(part))
                yield SpectrumBatch.from_groups(path.name, part, (start + len(part)) / len(groups))


class Database(Node):
    class Config(NodeConfig):
        paths: Annotated[list[Path], Files("fasta", (".fasta",))] = []

    outputs = {"database": DATABASE}

    def run(self, context):
        event("database")
        context.notes.count("proteins", len(self.config.paths))
        context.notes.warn("a [bold]small[/bold] database")
        return {"database": sum(len(path.read_text()) for path in self.config.paths)}


class Splitter(Node):
    class Config(WriterConfig):
        linker: LinkerChoice = "DSSO"
        tolerance: Tolerance = "10 ppm"
        cut: float = 0.0
        persist: bool = False

    inputs = {"spectra": SPECTRA}
    outputs = {"above": SPECTRA, "below": SPECTRA}

    def files(self):
        return ["seen.csv"] if self.config.persist else []

    def run(self, context, spectra):
        context.notes.remark(f"Splitting for [red]{self.config.linker.name}")
        if self.config.persist:
            context.append("seen.csv", spectra.scans.select("spectrum_index", note=pl.lit("=1")))
        above = pl.col("precursor_mz") > self.config.cut
        return {"above": spectra.filter(above), "below": spectra.filter(~above)}


class Scorer(Node):
    class Config(NodeConfig):
        linker: Annotated[LinkerChoice, Inherited(must_agree=True)] = "DSSO"
        tolerance: Annotated[Tolerance, Inherited()] = "20 ppm"
        mode: Literal["fast", "EThcD"] = "fast"
        offsets: list[int] = [0]

    inputs = {"spectra": SPECTRA, "database": DATABASE}
    outputs = {"csms": CSMS}

    def run(self, context, spectra, database):
        event(f"score {spectra.scans['spectrum_index'].min()}")
        context.notes.count("scored", len(spectra))
        table = spectra.scans.with_columns(
            score=pl.col("precursor_mz") + database, linker=pl.lit(self.config.linker.name)
        )
        return {"csms": conform(table, CSM_SCHEMA)}


class Judge(Node):
    class Config(WriterConfig):
        fdr: float = Field(0.01, gt=0, lt=1)

    inputs = {"csms": CSMS, "database": DATABASE.optional()}
    outputs = {"results": RESULTS}

    def files(self):
        return ["csms.csv"]

    def run(self, context, csms, database):
        csms = csms.with_columns(
            confidence=pl.lit("high"),
            link_type=pl.lit("intra"),
            decoy_a=False,
            decoy_b=False,
            q_value=self.config.fdr,
            rank=1,
            crosslink_id=pl.int_range(pl.len()) % 2,
        )
        csms.write_csv(context.output("csms.csv"))
        event(context.step.id)
        links = conform(csms.head(2).with_columns(homomeric=False), CROSSLINK_SCHEMA)
        return {"results": Results(csms, links, csms.head(1), PSM_SCHEMA.to_frame())}


class Tally(Node):
    """Counts the matches."""

    Config = WriterConfig
    inputs = {"results": RESULTS}

    def files(self):
        return ["tally.txt"]

    def run(self, context, results):
        event(context.step.id)
        read = sum(notes.counts["spectra read"] for notes in context.earlier_notes.values())
        context.output("tally.txt").write_text(f"{results.csms.height} of {read}")
        return {}


class Narrower(Node):
    """A database made from the matches of a whole run."""

    inputs = {"csms": CSMS}
    outputs = {"database": DATABASE}

    def run(self, context, csms):
        return {"database": csms.height}


class Centre(Node):
    """The mean score of the whole run."""

    inputs = {"csms": CSMS}
    outputs = {"mean": MEAN}

    def run(self, context, csms):
        event("centre")
        context.notes.count("averaged", csms.height)
        return {"mean": csms.select(pl.col("score").mean())}


class Shifter(Node):
    """Batch by batch: each score less the whole run's mean, plus the spectrum's first peak."""

    class Config(NodeConfig):
        factor: float = 1.0

    inputs = {"spectra": SPECTRA, "csms": CSMS, "mean": MEAN}
    outputs = {"csms": CSMS}

    def run(self, context, spectra, csms, mean):
        event(f"shift {spectra.scans['spectrum_index'].min()}")
        assert csms["spectrum_index"].equals(spectra.scans["spectrum_index"])
        score = pl.col("score") - mean.item() + spectra.mz[spectra.offsets[:-1]]
        return {"csms": csms.with_columns(score * self.config.factor)}


class SelfShifter(Shifter):
    """Both of those in one node."""

    inputs = {"spectra": SPECTRA, "csms": CSMS}
    outputs = {"csms": CSMS, "mean": MEAN}
    prepared_outputs = ("mean",)

    def prepare(self, context, csms):
        context.notes.warn("said before the second pass")
        return Centre.run(self, context, csms)
