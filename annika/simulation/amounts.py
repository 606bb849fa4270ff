"""The known answers of a comparison: how much of each molecule each sample holds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.random import Generator

from annika.simulation.experiment_settings import ExperimentSettings
from annika.simulation.ladders import Array
from annika.simulation.molecules import Analyte
from annika.simulation.proteome import Place

BIOLOGICAL_SPREAD = 0.12  # log2, of one link between replicates
_SITE_COLUMNS = ("proteins_a", "protein_link_a", "proteins_b", "protein_link_b")


class Amounts(NamedTuple):
    samples: pl.DataFrame  # sample, condition; ordered by replicate
    factors: Array  # [molecule, sample], with the sample's loading; 0 where it is absent
    ratios: pl.DataFrame  # for each crosslink, mono-link and protein and each later condition


def amounts(
    settings: ExperimentSettings,
    molecules: Sequence[Analyte],
    places: Mapping[str, list[Place]],
    rng: Generator,
) -> Amounts:
    keys = [_key(molecule, places) for molecule in molecules]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    table = pl.DataFrame([*numbers], dict.fromkeys(("kind", *_SITE_COLUMNS), pl.String), orient="row")
    steps = np.log2([float(factor) for factor in settings.fold_changes.split(",")])

    def changed(count: int, share: float) -> Array:
        """[count, condition]: log2 to the first."""
        shape = count, settings.conditions - 1
        ratios = rng.choice(np.r_[steps, -steps], shape) * (rng.random(shape) < share)
        return np.pad(ratios, ((0, 0), (1, 0)))

    ends = table.select(a="proteins_a", b=pl.coalesce("proteins_b", "proteins_a")).fill_null("").to_numpy()
    names, protein = np.unique(ends, return_inverse=True)
    of_proteins = changed(len(names), settings.changed_protein_share)[protein.reshape(-1, 2)].mean(axis=1)
    is_link = table["kind"].is_in(["crosslink", "mono"]).to_numpy()[:, None]
    ratios = of_proteins + changed(len(table), settings.changed_share) * is_link
    ratios[:, 1:][is_link & (rng.random(ratios[:, 1:].shape) < settings.absent_share)] = -np.inf

    conditions = [
        "control",
        *(f"treated{'' if settings.conditions == 2 else n}" for n in range(1, settings.conditions)),
    ]
    rows = [
        (f"{name}_{number + 1}", name) for number in range(settings.replicates or 1) for name in conditions
    ]
    logs = np.tile(ratios, settings.replicates or 1)
    logs += rng.normal(0, BIOLOGICAL_SPREAD, logs.shape) + rng.normal(0, settings.loading_spread, len(rows))
    known = pl.concat(
        table.with_columns(condition=pl.lit(name), log2_ratio=ratios[:, number] + 0.0).with_columns(
            own_log2_ratio=(ratios - of_proteins)[:, number]
        )
        for number, name in enumerate(conditions)
        if number
    )
    return Amounts(
        pl.DataFrame(rows, ["sample", "condition"], orient="row"),
        2 ** logs[[numbers[key] for key in keys]],
        known.filter(pl.col("kind").is_in(["crosslink", "mono", "linear"])),
    )


def _key(molecule: Analyte, places: Mapping[str, list[Place]]) -> tuple[str | None, ...]:
    """What changes as one: a pair of residues, a mono-linked residue, or a protein's plain peptides."""
    ends: list[tuple[str | None, str | None]] = []
    for peptide in (chain.peptide for chain in molecule.chains):
        found = places.get(peptide.sequence, [])
        sites = ";".join(str(place.start + peptide.link) for place in found if peptide.link)
        ends.append((";".join(place.protein.accession for place in found) or peptide.sequence, sites or None))
    first, second, *_ = [*sorted(ends, key=str), (None, None)]
    return molecule.kind, *first, *second
