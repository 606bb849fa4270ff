"""Settings that cannot work with these proteins or this linker, found before anything is searched."""

from collections.abc import Container, Iterable

from annika.chemistry.linkers import Linker, presets
from annika.chemistry.masses import OPEN_LETTERS
from annika.chemistry.modifications import Modification
from annika.errors import InputError
from annika.proteins.alphabet import AMINES
from annika.proteins.building import Digestion
from annika.proteins.fasta import Protein

MAX_UNSPECIFIC_PEPTIDES = 10_000_000  # with decoys; about as many as trypsin gives of the human proteome
BPA_FORMULA = "C16H13NO2"


def check_digest_size(proteins: Iterable[Protein], digestion: Digestion) -> None:
    """Refuses an unspecific digest of too many residues."""
    if digestion.enzymes:
        return
    residues, (_, shortest, longest) = sum(len(protein.sequence) for protein in proteins), digestion.limits
    per_residue = (longest - shortest + 1) * (1 + digestion.decoys)
    if residues * per_residue > MAX_UNSPECIFIC_PEPTIDES:
        raise InputError(
            f"database.specificity is none, which would cut these {residues:,} residues into about "
            f"{residues * per_residue:,} peptides. With lengths of {shortest} to {longest} it takes up to "
            f"{MAX_UNSPECIFIC_PEPTIDES // per_residue:,} residues. Give a FASTA of just the sample's "
            "proteins, lower database.max_length, or set database.specificity to semi or full."
        )


def undefined_letter(sites: Iterable[str], residues: Container[str]) -> str | None:
    """The first of these sites that is B, X or Z and has been given no formula."""
    return next((site for site in sites if site in tuple(OPEN_LETTERS) and site not in residues), None)


def check_linker_sites(linker: Linker, digestion: Digestion) -> None:
    """Refuses a linker with an end that these settings leave nothing to bind."""
    for end in linker.ends:
        if letter := undefined_letter(end, digestion.residues):
            formula = BPA_FORMULA if linker.name == "BPA" else "FORMULA"
            raise InputError(
                f"{linker.name} binds the residue {letter}, which has no formula. Write {letter} in the "
                f'FASTA where it was built in, and add --set "database.residues={{{letter}: {formula}}}".'
            )
        # A user's own bridge may allow for the modification's mass, but a preset's does not.
        for fixed in digestion.fixed_modifications if linker.name in presets() else ():
            if end and all(s in fixed.sites and s not in AMINES and not fixed.is_isotopic(s) for s in end):
                others = _typed(each for each in digestion.fixed_modifications if each != fixed)
                variable = _typed(dict.fromkeys([*digestion.variable_modifications, fixed]))
                raise InputError(
                    f"{linker.name} binds {', '.join(end)}, but the fixed modification {fixed} takes every "
                    f'such residue. Make it a variable one: --set "database.fixed_modifications={others}" '
                    f'--set "database.variable_modifications={variable}".'
                )


def _typed(modifications: Iterable[Modification]) -> str:
    """As a YAML list, in which an entry that holds a comma needs quotes."""
    texts = (f"'{each}'" if "," in str(each) else str(each) for each in modifications)
    return f"[{', '.join(texts)}]"
