"""The mass shifts that a run shows: which recur beyond chance, where they sit, and which are searched."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from scipy.special import pdtrc

from annika.chemistry.linkers import SAME_MASS, Linker
from annika.chemistry.masses import ISOTOPE_STEP
from annika.chemistry.modifications import Modification, label_mass, mass_label, name_label
from annika.chemistry.sites import ANY_RESIDUE, N_TERM
from annika.chemistry.unimod import COMMON, name_of, sites_of
from annika.proteins.building import Digestion
from annika.runtime.compiled import Array
from annika.scoring.costs import MODIFICATION_COST
from annika.scoring.odds import CLUSTER_WIDTH
from annika.search.variants.evidence import COMMON_MASSES, LABILE, ON_LINKER
from annika.search.variants.shifts import Shift

NEIGHBOURHOOD = 50.0  # daltons on either side of a shift, over which chance shifts are counted
SIGNIFICANCE = 0.05  # the chance that a run with only random shifts lists one
LEAST_SITE_SHARE = 0.1  # of a shift's molecules, for a site to be listed and searched
# Of all identified molecules. Near misses, too, differ from the truth by simple formulas, and rarer shifts
# may be only those.
LEAST_SEARCHED_SHARE = 0.003
MAX_PEAKS, MAX_SEARCHED = 100, 12
ALIKE = ("DE", "NQ", "ST")  # residues that react in the same way
MIN_FIXED_MOLECULES = 5  # before a shift that most of its residues have counts as a fixed modification
CALIBRATION_ERROR = 0.2  # in precursor tolerances: what is left of a shift's error however many show it

MASS_SHIFT_SCHEMA = pl.Schema(
    {
        "mass": pl.Float64(),
        "name": pl.String(),
        "residues": pl.String(),  # likeliest first, with `;` between them
        "spectra": pl.Int64(),
        "searched": pl.Boolean(),
        "molecules": pl.Int64(),  # distinct peptides and pairs
        "share": pl.Float64(),  # of such residues in the identified molecules, those that have it
        "labile": pl.Boolean(),
        "replaces": pl.String(),  # the fixed modification in whose place `name` stands
    }
)


class _Peak(NamedTuple):
    """Of the histogram of shifts."""

    mass: float
    error: float  # daltons: how far the mass may be off
    readings: pl.DataFrame  # the rows of the evidence that belong to it


def discover(evidence: pl.DataFrame, digestion: Digestion, linkers: Sequence[Linker]) -> pl.DataFrame:
    """MASS_SHIFT_SCHEMA, commonest first, from all batches' `shift_evidence`."""
    unshifted = evidence.filter(pl.col("mass").is_null()).select("peptides", "is_linked").unique()
    # Sorted by what the spectra show, so that nothing depends on how they were divided into files.
    readings = (
        evidence.drop_nulls("mass")
        .with_columns(pl.col("mass") - _bias(evidence) * pl.col("tolerance"))
        .sort("mass", "peptides", "site", "chance")
    )
    readings = readings.with_columns(spectrum=pl.struct("spectrum_file", "group").rank("dense"))
    for each in digestion.variable_modifications:  # the first stage is too quick to find all of these
        fits = ((pl.col("mass") - each.mass()).abs() <= pl.col("tolerance")) & pl.col("site").is_in(
            each.sites
        )
        readings = readings.filter(~fits.any().over("spectrum"))
    rows = [row for peak in _peaks(readings) if (row := _described(peak, unshifted, digestion, linkers))]
    table = pl.DataFrame(rows, MASS_SHIFT_SCHEMA).sort(-pl.col("spectra"), "mass")
    # With a wrong linker, a shift at the link could make up the true one's mass. So such shifts are searched
    # only in a run that shows its own linker at least as often as any of them.
    bound = {site for linker in linkers for end in linker.ends for site in end}
    main_site = pl.col("residues").str.split(";").list.first()
    at_link = pl.col("labile") | main_site.is_in([ON_LINKER, *bound]) | pl.lit(ANY_RESIDUE in bound)
    outnumbers = (at_link & (pl.col("molecules") > unshifted["is_linked"].sum())).any()
    table = table.with_columns(pl.col("searched") & ~(at_link & outnumbers))
    for mass in table.filter(_IS_FIXED)["mass"]:
        # Molecules with several such residues show multiples of it, which are no shifts of their own.
        times = pl.col("mass") / mass
        table = table.filter((times < 1.5) | ((times - times.round()).abs() * abs(mass) > times * SAME_MASS))
    return table.with_columns(pl.col("searched") & (pl.col("searched").cum_sum() <= MAX_SEARCHED))


def _bias(evidence: pl.DataFrame) -> float:
    """By how many tolerances the precursors are too heavy, as far as those that need no shift tell."""
    errors = evidence["error"].drop_nulls().to_numpy()
    return float(np.median(errors)) if len(errors) else 0.0


def _peaks(readings: pl.DataFrame) -> Iterator[_Peak]:
    """The masses that more molecules share than chance would have, the best supported first.

    A spectrum counts for one alone, so a shift does not come up again one isotope away.
    """
    # A molecule counts once for each of its forms, however many spectra they have.
    form = pl.col("mass").sort_by("chance").last().over("spectrum").round()
    repeats = pl.col("spectrum").n_unique().over("peptides", "form")
    readings = readings.with_columns(form=form).with_columns(weight=pl.col("chance") / repeats)
    molecules = float(readings["weight"].sum())
    for centre in (*[None] * MAX_PEAKS, *COMMON_MASSES):
        if readings.is_empty():
            return
        centre = centre or _mode(readings)
        distance, reach = (pl.col("mass") - centre).abs(), pl.col("tolerance") / 2
        own = readings.filter(distance <= reach)
        if own.is_empty():
            continue
        readings = readings.join(own.select("spectrum"), on="spectrum", how="anti", maintain_order="left")
        masses, tolerances, weights = own.select("mass", "tolerance", "weight").to_numpy().T
        mass, width = float(np.average(masses, weights=weights / tolerances**2)), float(np.median(tolerances))
        peak = _Peak(mass, width * (CALIBRATION_ERROR + 0.5 / np.sqrt(own["peptides"].n_unique())), own)

        around = float(readings.filter(distance < NEIGHBOURHOOD)["weight"].sum())
        # The masses of molecules crowd into a part of each dalton.
        expected = (around + 1) / (2 * NEIGHBOURHOOD) * min(width / CLUSTER_WIDTH, 1)
        count = round(float(own.group_by("peptides").agg(pl.col("weight").sum().clip(0, 1))["weight"].sum()))
        # Any molecule could have set an unknown mass, so one is no surprise. Common masses are few.
        chance = _at_least(count - 1, expected) * molecules
        is_common = (np.abs(COMMON_MASSES - mass) <= peak.error).any()
        if is_common and name_of(mass, peak.error, _sites(_site_shares(own))) in COMMON:
            chance = min(chance, _at_least(count, expected) * len(COMMON))
        if chance < SIGNIFICANCE:
            yield peak


def _at_least(count: int, expected: float) -> float:
    """The chance of so many or more, by Poisson's law."""
    return float(pdtrc(count - 1, expected)) if count > 0 else 1.0


def _mode(readings: pl.DataFrame) -> float:
    """The median of the window of masses that holds most weight. The readings ascend in mass."""
    masses, weights = readings["mass"].to_numpy(), readings["weight"].to_numpy()
    reach, before = readings["tolerance"].to_numpy() / 2, np.r_[0, weights.cumsum()]
    low, high = before[np.searchsorted(masses, [masses - reach, masses + reach])]
    fullest = (high - low).round(6).argmax()
    return float(masses[np.searchsorted(before[1:], (low[fullest] + high[fullest]) / 2)])


def _sites(shares: dict[str, float]) -> list[str]:
    """The sites worth listing, likeliest first. A shift that is labile or on the linker has no other."""
    sites = [site for site, share in shares.items() if share >= LEAST_SITE_SHARE] or list(shares)[:1]
    return (
        sites[:1]
        if sites[0] in (LABILE, ON_LINKER)
        else [each for each in sites if each not in (LABILE, ON_LINKER)]
    )


def _site_shares(readings: pl.DataFrame) -> dict[str, float]:
    """The share of a shift's molecules that have it on each kind of site, by expectation maximisation."""
    table = (
        readings.group_by("spectrum", "site")
        .agg(pl.col("chance").max(), pl.col("peptides").min())
        .sort("spectrum", "site")
    )
    sites, site = np.unique(table["site"].to_numpy().astype(str), return_inverse=True)
    spectrum = table["spectrum"].rank("dense").to_numpy() - 1
    weight = table.select(1 / pl.col("spectrum").n_unique().over("peptides")).to_series().to_numpy()
    shares: Array = np.ones(len(sites))
    for _ in range(20):
        chances = table["chance"].to_numpy() * shares[site]
        shares = np.bincount(site, weight * chances / np.bincount(spectrum, chances)[spectrum])
    return {
        str(sites[at]): float(shares[at] / shares.sum()) for at in np.argsort(-shares.round(6), kind="stable")
    }


def _described(
    peak: _Peak, unshifted: pl.DataFrame, digestion: Digestion, linkers: Sequence[Linker]
) -> dict[str, Any] | None:
    """A row of the table; None for a shift that the settings cover, or that is an isotope error."""

    def weighs(mass: float) -> bool:
        return abs(peak.mass - mass) <= peak.error

    main, *others = _sites(_site_shares(peak.readings))
    known = [mass for each in linkers for mass in (each.mass(), *each.mono_link_masses().values())]
    known += [-each.mass() for each in digestion.variable_modifications]
    if any(map(weighs, known)):
        return None
    name, replaces = name_of(peak.mass, peak.error, [] if main == LABILE else [main]), None
    isotopes = round(peak.mass / ISOTOPE_STEP)
    if weighs(isotopes * ISOTOPE_STEP) and name not in COMMON and (main == LABILE or abs(isotopes) <= 2):
        return None
    covered = [
        site for each in digestion.variable_modifications if weighs(each.mass()) for site in each.sites
    ]
    if main == LABILE:
        sites = covered or sites_of(name)[:1]
    else:
        sites = [main, *others]
        if name:  # a few spectra may show one of two like residues alone, or put the shift beside its site
            alike = [each for group in ALIKE if set(group) & set(sites) for each in group]
            sites = [each for each in dict.fromkeys([*sites, *alike]) if each in sites_of(name)]
        if not (sites := [each for each in sites if each not in covered]):
            return None

    likeliest = pl.col("peptides").sort_by("chance").last()
    molecules = peak.readings.group_by("spectrum").agg(likeliest)["peptides"].unique()
    everything = pl.concat([molecules, unshifted["peptides"]])
    share = len(molecules) / max(_count_sites(everything, sites), len(molecules))
    mass = round(peak.mass, 4)
    fixed = next((each for each in digestion.fixed_modifications if main in each.sites), None)
    if fixed and weighs(-fixed.mass()):
        mass, name, replaces, sites = -fixed.mass(), None, fixed.label, [main]
    elif fixed and (other := name_of(peak.mass + fixed.mass(), peak.error, [main])):
        mass, name, replaces, sites = label_mass(other) - fixed.mass(), other, fixed.label, [main]
    elif name:
        mass = label_mass(name)
    return {
        "mass": round(mass, 6),
        "name": name,
        "residues": ";".join(sites) or None,
        "spectra": peak.readings["spectrum"].n_unique(),
        "searched": main != ON_LINKER and len(molecules) >= LEAST_SEARCHED_SHARE * len(everything),
        "molecules": len(molecules),
        "share": round(share, 6),
        "labile": main == LABILE,
        "replaces": replaces,
    }


def _count_sites(molecules: pl.Series, sites: Sequence[str]) -> int:
    """How many of these sites the molecules have. Where a shift has no known site, each peptide has one."""
    peptides = len(molecules) + molecules.str.count_matches("-").sum()
    counts = [molecules.str.count_matches(site).sum() if len(site) == 1 else peptides for site in sites]
    return int(sum(counts) if counts else peptides)


_IS_FIXED = (
    (pl.col("share") > 0.5)
    & (pl.col("molecules") >= MIN_FIXED_MOLECULES)
    & pl.col("searched")
    & ~pl.col("labile")
)


def searched_shifts(mass_shifts: pl.DataFrame) -> tuple[Shift, ...]:
    """The shifts to search. The cost of each is minus the log of its share."""
    shifts = []
    for row in mass_shifts.filter("searched").with_columns(is_fixed=_IS_FIXED).iter_rows(named=True):
        label = (
            name_label(row["name"]) if row["name"] else None if row["replaces"] else mass_label(row["mass"])
        )
        cost = -np.log(row["share"]) - MODIFICATION_COST * (not row["is_fixed"])
        # ProForma needs a place even for what no ion can place.
        sites = tuple((row["residues"] or N_TERM).split(";"))
        shifts.append(
            Shift(row["mass"], label, sites, max(cost, 0), row["labile"], row["is_fixed"], row["replaces"])
        )
    return tuple(shifts)


def wrong_settings(mass_shifts: pl.DataFrame, digestion: Digestion) -> list[str]:
    """A warning for each shift that most of its residues have, with the fixed modifications to set."""
    warnings = []
    for row in mass_shifts.filter(_IS_FIXED).iter_rows(named=True):
        sites, replaces = tuple(row["residues"].split(";")), row["replaces"]
        fixed = []
        for each in digestion.fixed_modifications:
            if left := tuple(site for site in each.sites if each.label != replaces or site not in sites):
                fixed.append(Modification(each.substance, left))
        if row["name"] or not replaces:
            fixed.append(Modification(row["name"] or row["mass"], sites))
        carried = row["name"] or ("nothing" if replaces else f"{row['mass']:+.4f} Da")
        warnings.append(
            f"In {row['molecules']} identified peptides and pairs, {' or '.join(sites)} carries {carried}"
            f"{f' in place of {replaces}' if replaces else ''}: {row['share']:.0%} of all such sites. "
            f"Many links may be missing. Set database.fixed_modifications to [{', '.join(map(str, fixed))}]."
        )
    return warnings
