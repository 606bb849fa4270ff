"""A methods paragraph. Each sentence is made from what the run did, and is left out if it did not."""

from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from annika.chemistry.linkers import Linker
from annika.chemistry.modifications import Modification
from annika.chemistry.sites import ANY_RESIDUE
from annika.curation import verdict_summary
from annika.proteins.building import Digestion
from annika.proteins.sequences import Proteins
from annika.quantification.comparison import Quantified
from annika.results.schema import IS_DECOY, Confidence, Results, at_least
from annika.search.settings import SearchSettings
from annika.structures.distances import Measured
from annika.version import __version__
from annika.workflow.context import Context

_ESTIMATORS = {"td_minus_dd": "(TD - DD) / TT", "all_decoys": "(TD + DD) / TT"}


def methods_text(
    context: Context,
    results: Results,
    confidence: Confidence,
    proteins: Proteins | None,
    calibration: pl.DataFrame | None,
    mass_shifts: pl.DataFrame | None,
    distances: Sequence[Measured] | None,
    quantities: Quantified | None,
) -> str:
    files = len(context.upstream_paths("inputs"))
    if proteins and proteins.digestion:
        stated = (getattr(step.node.config, "settings", None) for step in reversed(context.ancestors))
        searches = [each for each in stated if isinstance(each, SearchSettings)]
        sentences = [
            *_database(files, proteins, proteins.digestion),
            *dict.fromkeys(sentence for each in searches for sentence in _search(each)),
            *_unexpected(mass_shifts),
            *_calibration(calibration),
        ]
    else:
        sentences = [f"The matches of {_counted(files, 'table')} were validated with annika {__version__}."]
    sentences += [*_validation(context, results, confidence), *_structures(distances or [])]
    if quantities:
        sentences.append(quantities.methods)
    return " ".join(sentences) + "\n"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(items: Iterable[object], last: str = "and") -> str:
    *others, final = map(str, items)
    return f"{', '.join(others)} {last} {final}" if others else final


def _database(files: int, proteins: Proteins, digestion: Digestion) -> Iterator[str]:
    targets = proteins.by_accession
    contaminants = sum(each.contaminant for each in targets.values())
    yield (
        f"The spectra of {_counted(files, 'file')} were searched with annika {__version__} against "
        f"{_counted(len(targets), 'protein')} ({_listed(path.name for path in proteins.paths)}"
        + (f", including {_counted(contaminants, 'contaminant')})" if contaminants else ")")
        + (" and a reversed decoy of each." if digestion.decoys else ", without decoys.")
    )
    missed, shortest, longest = digestion.limits
    lengths = f"peptides of {shortest} to {longest} residues"
    if digestion.enzymes:
        ends = "one end" if digestion.semi else "both ends"
        yield (
            f"Cleavage by {_listed(digestion.enzymes)} was required at {ends} of {lengths}, "
            f"with up to {_counted(missed, 'missed cleavage')}."
        )
    else:
        yield f"All {lengths} were searched, with no enzyme specificity."
    yield from _modifications("Fixed modifications", digestion.fixed_modifications)
    most = f"Variable modifications (up to {digestion.max_variable_modifications} on a peptide)"
    yield from _modifications(most, digestion.variable_modifications)
    for name, label in digestion.labels.items():
        yield f"Peptides were searched with and without the label {name} ({_listed(label)})."
    if heavy := sum(each.heavy for each in targets.values()):
        yield f"Of the proteins, {heavy:,} were searched as 15N-labelled."
    for letter, formula in digestion.residues.items():
        yield f"The residue {letter} had the formula {formula}."
    for accession, protein in targets.items():
        if protein.numbering:
            yield f"The residues of {accession} were numbered from {protein.numbering + 1}."


def _modifications(subject: str, modifications: Sequence[Modification]) -> Iterator[str]:
    if modifications:
        yield f"{subject} were {_listed(modifications)}."


def _search(settings: SearchSettings) -> Iterator[str]:
    yield from map(_linker, settings.linkers)
    ms3 = f" and {settings.ms3_tolerance} for MS3 fragments" if settings.ms3_tolerance else ""
    yield (
        f"Mass tolerances were {settings.ms1_tolerance} for precursors{',' if ms3 else ' and'} "
        f"{settings.ms2_tolerance} for MS2 fragments{ms3}."
    )
    if settings.protein_priors:
        yield "Weighting of peptides by the evidence for their proteins in a first search was enabled."
    if offset := settings.max_precursor_offset:
        yield f"Errors in the monoisotopic precursor assignment from -1 to +{offset} Da were allowed."


def _linker(linker: Linker) -> str:
    first, second = (
        _listed(("any residue" if site == ANY_RESIDUE else site for site in end), "or") for end in linker.ends
    )
    ends = f"at {first}" if first == second else f"at {first} with one end and at {second} with the other"
    kind = "MS-cleavable linker" if linker.stubs else "linker"
    return f"The {kind} {linker.name} ({linker.mass():+.4f} Da) could react {ends}."


def _unexpected(mass_shifts: pl.DataFrame | None) -> Iterator[str]:
    if mass_shifts is None or not mass_shifts["searched"].any():
        return
    found = []
    for row in mass_shifts.filter("searched").iter_rows(named=True):
        name = row["name"] or ("nothing" if row["replaces"] else f"{row['mass']:+.4f} Da")
        sites = f" ({row['residues'].replace(';', ', ')})" if row["residues"] else ""
        found.append(name + sites + f" in place of {row['replaces']}" * bool(row["replaces"]))
    yield f"A first search showed further modifications, which were then searched too: {_listed(found)}."


def _calibration(calibration: pl.DataFrame | None) -> Iterator[str]:
    if calibration is not None and (applied := int(calibration["applied"].sum())):
        yield f"Masses were recalibrated in {applied:,} of {_counted(len(calibration), 'file')}."


def _validation(context: Context, results: Results, confidence: Confidence) -> Iterator[str]:
    links, csms = results.accepted(confidence)
    has_decoys = results.csms.select(IS_DECOY.any()).item()
    has_probabilities = results.csms["pep"].count() > 0
    yield "Proteins were grouped by parsimony."
    if has_probabilities or has_decoys:
        estimator = next(iter(context.upstream("estimator")), "auto")
        formula = _ESTIMATORS.get(estimator, None if has_probabilities else _ESTIMATORS["all_decoys"])
        evidence = [f"decoy matches{f' as {formula}' if formula else ''}"] * has_decoys
        evidence += ["posterior error probabilities"] * has_probabilities
        apart = ", apart for links within and between proteins" * results.separate_intra_inter
        yield (
            f"The false discovery rate (FDR) was estimated from {_listed(evidence)}, at the levels of "
            f"cross-link spectrum matches (CSMs), residue pairs and protein pairs{apart}."
        )
        limit = results.limits.get(confidence)
        threshold = "With no limit on the FDR" if limit is None else f"At {100 * limit:g}% FDR"
    else:
        threshold = "With no estimate of the false discovery rate, for lack of decoys"
    if verdicts := verdict_summary(results):
        yield verdicts
    pairs = results.protein_pairs.filter(at_least(confidence), ~IS_DECOY)
    inter, homomeric = len(links.filter(link_type="inter")), len(links.filter("homomeric"))
    yield (
        f"{threshold}, this gave {_counted(len(links), 'residue pair')} "
        f"({inter:,} between proteins and {homomeric:,} homomeric) "
        f"from {_counted(len(csms), 'CSM')}, and {_counted(len(pairs), 'protein pair')}."
    )
    if ranges := len(links.filter(site="range")):
        yield f"For {ranges:,} of the residue pairs, a site is given as a range of possible residues."


def _structures(structures: Sequence[Measured]) -> Iterator[str]:
    for measured in structures:
        if placed := measured.placed(loops=False):
            limits = _listed((f"{limit:g}" for limit in sorted({each.link.limit for each in placed})), "or")
            has_ranges = any(each.link.is_range for each in placed)
            closest = ", taking the closest of a range's likely residues" * has_ranges
            satisfied = sum(each.status == "satisfied" for each in placed)
            yield (
                f"On {measured.mapped.structure.name}, the alpha carbons were within {limits} Å in "
                f"{satisfied:,} of {_counted(len(placed), 'measured link')}{closest}."
            )
