"""Experiments for the quantifier with no search: the simulator's MS1 scans, and matches made from its truth.

The runs may be split in ways that `annika simulate` does not offer: by fraction, by FAIMS voltage, and into
repeated injections.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from annika.chemistry.linkers import preset
from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.tolerance import Tolerance
from annika.notes import Notes
from annika.results.schema import CROSSLINK_SCHEMA, CSM_SCHEMA, GROUP_SCHEMA, PSM_SCHEMA, Results, conform
from annika.search.settings import SearchSettings
from annika.simulation.experiment import CYCLE_MINUTES, drawn_experiment
from annika.simulation.experiment_settings import ExperimentSettings
from annika.simulation.molecules import CHARGE_SPREAD, typical_charge
from annika.spectra.scan import Scan
from annika.spectra.source import Assumptions, SpectrumFile, SpectrumSource
from annika.workflow.context import Context, Step
from nodes.analysis.quantifier import Quantifier

IDENTIFIED_SHARE = 0.75  # of the MS2 scans
SPLIT_SHARE = 0.15  # of the molecules, those that lie in two neighbouring fractions
INJECTION_SPREAD = 0.2  # log2, of each file's own loading
EMPTY_MZML = '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml"></mzML>\n'
EMPTY_MGF = "BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n"


class Injection(NamedTuple):
    """One file of a label-free sample."""

    fraction: int = 1
    voltage: float | None = None


# By name, what gives a sample's files.
LAYOUTS = {
    "one file": lambda sample: [Injection()],
    "fractions": lambda sample: [Injection(1), Injection(2)],
    "two voltages": lambda sample: [Injection(voltage=-40.0), Injection(voltage=-60.0)],
    "repeated injection": lambda sample: [
        Injection(1),
        Injection(2),
        *[Injection(1)] * ("treated" in sample),
    ],
}


@dataclass(frozen=True)
class MadeUpSource(SpectrumSource):
    surveys: dict = field(default_factory=dict)  # by file, a function that gives its MS1 scans

    def scans(self, name, level):
        return self.surveys[name]()


@dataclass
class MadeUp:
    folder: Path
    results: Results
    source: SpectrumSource
    settings: SearchSettings
    design: pl.DataFrame
    truth: pl.DataFrame  # by kind and `name`: `true`, the log2 ratio, and `own`, that beyond the proteins'
    notes: Notes | None = None  # of the last `quantified`

    def quantified(self, design=None, threads=1, **params):
        """Run the quantifier, with its files going to `folder`."""
        (self.design if design is None else design).write_csv(self.folder / "design.csv")
        node = Quantifier(Quantifier.Config(design=[self.folder / "design.csv"], **params))
        context = Context(Step("quantifier", "quantifier", node, {}), [], [], self.folder, threads)
        self.notes = context.notes
        experiment = node.prepare(context, self.source, self.settings, None)["experiment"]
        return node.run(context, self.results, experiment, self.source, self.settings, None)["quantities"]

    def changes(self, result, kind="crosslink"):
        """The changes with their `name` and the truth."""
        named = result.compared[kind].changes.join(result.names.filter(kind=kind), on="analyte")
        return named.join(self.truth, on=["kind", "name", "condition"])


def made_up(folder, files=LAYOUTS["one file"], mgf=False, **simulated):
    """`files` gives a sample's injections by its name. The rest is as for `annika simulate`."""
    settings = ExperimentSettings(**{"replicates": 3} | simulated)
    rng = np.random.default_rng(settings.seed)
    mixture, known, _ = drawn_experiment(settings, folder, rng)
    molecules = pl.DataFrame(
        {**_molecule(molecule), "pick": pick, "form": form, "calculated_mass": mixture.masses[pick, form]}
        | {"linker": settings.linkers[form].name if molecule.linker_mass else None}
        for form, forms in enumerate(mixture.forms)
        for pick, molecule in enumerate(forms)
    )
    width, names = max(len(settings.channels), 1), known.samples["sample"]
    injections = {start: files(names[start]) for start in range(0, len(names), width)}
    shares = _shares({each for own in injections.values() for each in own}, len(mixture.molecules), rng)
    design, matches, paths, surveys = [], [], {}, {}
    for start, own in injections.items():
        for number, injection in enumerate(own, 1):
            name = f"{names[start]}_{number}.{'mgf' if mgf else 'mzML'}"
            loading = 2 ** rng.normal(0, INJECTION_SPREAD) if len(own) > 1 else 1
            factors = known.factors[:, start : start + width] * shares[injection][:, None] * loading
            seed = rng.integers(2**32)
            run = mixture.run(factors, np.random.default_rng(seed))
            picked = pl.DataFrame({"pick": run.picks, "form": run.form, "rt_minutes": run.minutes})
            matches.append(
                picked.filter(rng.random(len(picked)) < IDENTIFIED_SHARE).with_columns(
                    spectrum_file=pl.lit(name),
                    spectrum_index=pl.int_range(pl.len()),
                    compensation_voltage=pl.lit(injection.voltage, pl.Float64),
                )
            )
            surveys[name] = lambda state=(factors, seed, injection.voltage): _surveys(mixture, *state)
            paths[name] = SpectrumFile(folder / name, Assumptions())
            paths[name].path.write_text(EMPTY_MGF if mgf else EMPTY_MZML)
            for row, channel in enumerate(settings.channels or [None], start):
                sample = known.samples.row(row, named=True)
                design.append({"file": name, **sample, "fraction": injection.fraction, "channel": channel})
    matches = pl.concat(matches).join(molecules, on=["pick", "form"], maintain_order="left")
    tolerance = Tolerance.parse("10 ppm")
    first, *further = (preset(linker.name) for linker in settings.linkers)
    return MadeUp(
        folder,
        _results(matches, rng),
        MadeUpSource(paths, surveys),
        SearchSettings(first, tolerance, tolerance, 0, further_linkers=tuple(further)),
        pl.DataFrame(design),
        _truth(known.ratios),
    )


def _shares(injections, count, rng):
    """By injection, the share of each molecule that it shows."""
    fractions = max(each.fraction for each in injections)
    voltages = sorted({each.voltage for each in injections}, key=str)
    first, voltage = rng.integers(1, fractions + 1, count), rng.integers(0, len(voltages), count)
    in_next = rng.uniform(0.2, 0.8, count) * (rng.random(count) < SPLIT_SHARE) * (first < fractions)
    return {
        each: ((first == each.fraction) * (1 - in_next) + (first + 1 == each.fraction) * in_next)
        * (voltage == voltages.index(each.voltage))
        for each in injections
    }


def _surveys(mixture, factors, seed, voltage):
    run = mixture.run(factors, np.random.default_rng(seed))
    for index, minutes in enumerate(np.arange(0, run.end, CYCLE_MINUTES)):
        mz, heights = run.surveyor.scan(minutes, 0)
        peaks = mz, heights.astype(np.float32), np.zeros(len(mz), np.int8)
        yield Scan(index, "", 1, *peaks, rt_minutes=minutes, compensation_voltage=voltage)


def _molecule(molecule):
    """Its columns in a table of matches. Both sides of a single peptide are that peptide."""
    is_known = all(chain.origin for chain in molecule.chains)
    row = {"kind": molecule.kind if is_known else "foreign", "chains": len(molecule.chains)}
    ends = [(chain.origin.accession if is_known else "", chain) for chain in molecule.chains]
    ends.sort(key=lambda end: (end[0], end[1].peptide.start + end[1].peptide.link))
    for side, (protein, chain) in zip("ab", (ends[0], ends[-1]), strict=True):
        sequence, start, link, _ = chain.peptide
        modifications = tuple((position, label) for position, label, _ in chain.modifications())
        row |= {
            f"peptide_{side}": sequence,
            f"modified_{side}": str(ModifiedPeptide(sequence, modifications)),
            f"link_{side}": link,
            f"proteins_{side}": protein,
            f"group_{side}": protein,
            f"protein_link_{side}": str(start + link),
            f"decoy_{side}": False,
        }
    return row | {"protein_start": str(ends[0][1].peptide.start + 1)}


def _results(matches, rng):
    count, chains = len(matches), matches["chains"].to_numpy()
    charge = typical_charge(chains, matches["calculated_mass"].to_numpy())
    matches = matches.with_columns(
        charge=np.rint(charge + rng.normal(0, CHARGE_SPREAD, count)).clip(chains + 1),
        precursor_error_ppm=rng.normal(0, 1.5, count),
        score=rng.random(count),
        confidence=pl.lit("high"),
        contaminant=False,
    )
    residues = pl.struct("group_a", "protein_link_a", "group_b", "protein_link_b")
    csms = matches.filter(kind="crosslink").with_columns(crosslink_id=residues.rank("dense"))
    links = csms.unique("crosslink_id", keep="first").sort("crosslink_id").with_columns(site=pl.lit("exact"))
    psms = matches.filter(pl.col("kind").is_in(["linear", "mono", "loop"])).with_columns(
        **{name: f"{name}_a" for name in ("peptide", "modified", "proteins", "group", "decoy")}
    )
    groups = pl.concat([matches["group_a"], matches["group_b"]]).unique().sort().to_frame("group")
    csms = conform(csms, CSM_SCHEMA)
    return Results(
        csms,
        conform(links, CROSSLINK_SCHEMA),
        pl.DataFrame(),
        conform(psms, PSM_SCHEMA),
        protein_groups=conform(groups.with_columns(proteins="group"), GROUP_SCHEMA),
    )


def _truth(ratios):
    """Names are as in `Quantified.names`, with a link in both orders."""
    a, b = (
        pl.concat_str(f"proteins_{s}", f"protein_link_{s}", separator="_", ignore_nulls=True) for s in "ab"
    )
    is_link = pl.col("kind") == "crosslink"
    orders = (pl.when(is_link).then(pl.format("{}--{}", *ends)).otherwise(a) for ends in ((a, b), (b, a)))
    return pl.concat(
        ratios.select("kind", "condition", name=name, true="log2_ratio", own="own_log2_ratio")
        for name in orders
    ).unique(["kind", "condition", "name"], maintain_order=True)


def own_changes(experiment, result):
    """How the calls of links' own changes, and the proteins' ratios, compare with the truth."""
    links = experiment.changes(result).filter(pl.col("true").is_finite())
    proteins = experiment.changes(result, "linear").drop_nulls("log2_ratio")
    is_called = pl.col("corrected_adjusted_p_value").fill_null(1) <= 0.05
    changed = links.filter(pl.col("own") != 0)
    return {
        "changed": len(changed),
        "tested": changed["corrected_p_value"].count(),
        "found": len(changed.filter(is_called)),
        "false": len(links.filter(is_called, own=0)),
        "proteins": proteins.select("true", error=pl.col("log2_ratio") - pl.col("true")),
    }
