"""A digested protein database."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.modifications import Modification
from annika.chemistry.proforma import ModifiedPeptide
from annika.errors import InputError
from annika.notes import Notes
from annika.proteins.alphabet import MAX_BARED, NITROGEN_15, Alphabet, Labels
from annika.proteins.digest import (
    AT_C_TERM,
    AT_N_TERM,
    OCCURRENCE,
    SPECIFIC,
    Limits,
    chain_occurrences,
    digest,
    digest_semi,
    hash_occurrences,
    lay_out,
)
from annika.proteins.directory import MassDirectory
from annika.proteins.fasta import Protein
from annika.proteins.peptides import (
    FORM,
    PEPTIDE,
    Peptides,
    Sequences,
    count_forms,
    describe_peptides,
    list_forms,
    set_starts,
    write_codes,
)
from annika.runtime.compiled import Array
from annika.runtime.parallel import in_parts

MASS_STEPS = 2**17  # to the dalton: peptide masses are rounded to this, so that isomers weigh the same
# Peak use while building, the fragment index included.
BYTES_PER_OCCURRENCE, BYTES_PER_PEPTIDE = 48, 110
MAX_PEPTIDES = 2**31 - 1  # they are numbered in 32 bits
# Semi-specific peptides are twenty times as many, so this many residues give as many peptides as a bacterium.
MAX_SEMI_RESIDUES = 100_000
KEPT_ENTRIES = 50_000  # a sample's peptides come up again and again

Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Digestion:
    enzymes: Sequence[Enzyme]  # none for an unspecific digest, which cuts anywhere
    limits: Limits
    fixed_modifications: Sequence[Modification] = ()
    variable_modifications: Sequence[Modification] = ()
    max_variable_modifications: int = 0
    decoys: bool = True
    monoisotopic: bool = True
    labels: Labels = field(default_factory=dict)
    semi: bool = False  # one end need not fit the enzyme
    residues: Mapping[str, str] = field(default_factory=dict)  # formulas of the user's own, by letter


class Place(NamedTuple):
    accession: str
    start: int  # the number of the peptide's first residue, with the protein's `numbering` added
    ends: int  # the flags of annika.proteins.digest


class Entry(NamedTuple):
    """A row of the peptide table, spelled out."""

    peptide: ModifiedPeptide
    decoy: bool
    places: list[Place]
    label: str | None


class Database:
    def __init__(
        self,
        proteins: Sequence[Protein],
        digestion: Digestion,
        notes: Notes,
        max_bytes: float = np.inf,
        threads: int = 1,
        is_part: bool = False,
    ) -> None:
        """`is_part`: these proteins were chosen from a larger database for their semi-specific peptides."""
        self.proteins, self.digestion, self._max_bytes = proteins, digestion, max_bytes
        self.threads = threads  # for building it and what is derived from it, while the batches wait
        self.alphabet = Alphabet(
            digestion.fixed_modifications,
            digestion.variable_modifications,
            digestion.monoisotopic,
            digestion.labels,
            any(protein.heavy for protein in proteins),
            digestion.residues,
        )
        # Whether the semi-specific peptides are among its own. Otherwise they are left to a second pass.
        is_small = is_part or sum(len(each.sequence) for each in proteins) <= MAX_SEMI_RESIDUES
        self.holds_semi = digestion.semi and is_small
        self._sequences = self._digest(notes)
        self.peptides = self._expand()
        self.masses = MassDirectory.of(self.peptides.mass)
        self._entries: dict[int, Entry] = {}
        self._derived: dict[Hashable, Any] = {}
        self._lock = threading.RLock()
        notes.count("proteins", len(proteins))
        notes.count("peptides", len(self.peptides.mass))

    @property
    def occurrences(self) -> Array:
        """OCCURRENCE. A peptide's `sequence` is the first of its own."""
        return self._sequences.occurrences

    def derived(self, key: Hashable, build: Callable[[], Derived]) -> Derived:
        """Something costly that depends on the peptides, built once for all batches and threads."""
        with self._lock:
            if key not in self._derived:
                self._derived[key] = build()
            value: Derived = self._derived[key]
            return value

    def entry(self, index: int) -> Entry:
        """Where sequences differ only in I and L, the peptide is spelled as in the first protein."""
        entry = self._entries.get(index)
        if entry is None:
            if len(self._entries) >= KEPT_ENTRIES:
                self._entries.clear()
            entry = self._entries[index] = self._spell(index)
        return entry

    def _spell(self, index: int) -> Entry:
        start, sequence, _, length, any_ends, n_term, c_term = self.peptides.table[index].item()
        codes, alphabet = self.peptides.codes[start : start + length].tobytes(), self.alphabet
        label = alphabet.label_names[codes[0] // alphabet.stride]
        proteome, found = self._sequences.proteome, []
        while sequence >= 0:
            position, protein, sequence, _, _, ends, *_ = self._sequences.occurrences[sequence].item()
            found.append((protein, position - int(proteome.bounds[protein]) + 1, ends))
        # A modification of a protein's terminus rules out the places inside a protein.
        needed = alphabet.needed_ends[n_term] * AT_N_TERM | alphabet.needed_ends[c_term] * AT_C_TERM
        places = []
        for number, position, ends in sorted(found):
            protein = self.proteins[number % proteome.targets]  # a decoy is named and numbered as its target
            places.append(Place(protein.accession, position + protein.numbering, ends))
        return Entry(
            ModifiedPeptide(
                codes.translate(alphabet.letters).decode(),
                alphabet.modifications(b"%c%b%c" % (n_term, codes, c_term)),
                label == NITROGEN_15,
            ),
            found[0][0] >= proteome.targets,
            at_ends(at_ends(places, needed), any_ends & SPECIFIC),
            label,
        )

    def _digest(self, notes: Notes) -> Sequences:
        digestion, codes = self.digestion, self.alphabet.codes
        proteome = lay_out(self.proteins, digestion.enzymes, digestion.decoys, codes.stride)
        limits = digestion.limits
        if not digestion.enzymes:
            limits = limits._replace(missed_cleavages=limits.max_length)
        count, unknown = digest(proteome, limits, codes.mass, np.empty(0, OCCURRENCE))
        specific = count
        if self.holds_semi:
            count += digest_semi(proteome, limits, codes.mass, np.empty(0, OCCURRENCE))
        self._check_size(count, count * (BYTES_PER_OCCURRENCE + BYTES_PER_PEPTIDE))
        occurrences = np.empty(count, OCCURRENCE)
        digest(proteome, limits, codes.mass, occurrences)
        if self.holds_semi:
            digest_semi(proteome, limits, codes.mass, occurrences[specific:])
            occurrences = occurrences[np.argsort(occurrences["protein"], kind="stable")]
        if unknown:
            notes.count("peptides left out for holding B, X or Z", unknown)
        if not count or occurrences["protein"][0] >= proteome.targets:
            raise InputError(self._why_empty(unknown))
        distinct_ends = (AT_N_TERM | AT_C_TERM) * self.alphabet.modifies_protein_ends
        slots = np.full(1 << (3 * count // 2).bit_length(), -1, np.int32)
        in_parts(partial(hash_occurrences, proteome, occurrences), count, self.threads)
        chain_occurrences(proteome, occurrences, distinct_ends, slots)
        firsts = np.flatnonzero(occurrences["is_first"])
        return Sequences(proteome, occurrences, firsts, codes, digestion.max_variable_modifications)

    def _expand(self) -> Peptides:
        source, threads = self._sequences, self.threads
        counts = np.empty(len(source.firsts))

        def counted(start: int, stop: int) -> float:
            ways = np.empty((source.max_modifications + 1, MAX_BARED + 1))
            return count_forms(source, ways, counts, start, stop)

        residues, count = sum(in_parts(counted, len(counts), threads)), counts.sum()
        self._check_size(
            count, len(source.occurrences) * BYTES_PER_OCCURRENCE + count * BYTES_PER_PEPTIDE + residues
        )
        # In order of their sequences' hashes, so that no tie is ever broken by being a target or a decoy.
        by_hash, places = sort_keys(source.occurrences["hash"][source.firsts])[1], np.empty_like(counts)
        places[by_hash] = np.cumsum(counts[by_hash])
        places -= counts
        forms, mass = np.empty(int(count), FORM), np.empty(int(count))
        in_parts(partial(list_forms, source, places, forms, mass), len(places), threads)
        steps, order = sort_keys(np.clip(np.rint(mass * MASS_STEPS, out=mass), 0, 2**33 - 1, out=mass))
        np.divide(steps, MASS_STEPS, out=mass)
        del steps, places, by_hash
        table = np.empty(len(mass), PEPTIDE)
        in_parts(partial(describe_peptides, source, forms, order, table), len(table), threads)
        set_starts(table)
        peptides = Peptides(mass, table, np.empty(int(residues), np.uint8), source.codes.mass)
        in_parts(partial(write_codes, source, forms, order, peptides), len(table), threads)
        return peptides

    def _check_size(self, peptides: float, needed_bytes: float) -> None:
        if needed_bytes <= self._max_bytes and peptides <= MAX_PEPTIDES:
            return
        digestion = self.digestion
        missed = f", missed_cleavages ({digestion.limits.missed_cleavages})" if digestion.enzymes else ""
        raise InputError(
            f"{len(self.proteins):,} proteins give {peptides:,.0f} peptides or more, which need about "
            f"{needed_bytes / 1e9:,.2f} GB of memory; {self._max_bytes / 1e9:,.2f} GB can be used. Lower the "
            f"database's max_variable_modifications (now {digestion.max_variable_modifications})"
            f"{missed} or max_length ({digestion.limits.max_length}), or use fewer variable_modifications "
            "or proteins."
            + ("" if digestion.enzymes else " Or name the enzyme, in place of specificity: none.")
        )

    def _why_empty(self, unknown: int) -> str:
        limits = self.digestion.limits
        enzymes = " and ".join(map(str, self.digestion.enzymes))
        cutting = (
            f"{enzymes} with {limits.missed_cleavages} missed cleavages" if enzymes else "cutting anywhere"
        )
        cause = (
            "every one holds B, X or Z, which have no mass. Check the sequences, or set database.residues."
            if unknown
            else f"{cutting} leaves no piece of {limits.min_length} to {limits.max_length} residues. "
            "Check that the file holds proteins, and the database's enzyme, min_length and max_length."
        )
        return f"The {len(self.proteins):,} proteins of the FASTA give no peptide to search: {cause}"


def at_ends(places: list[Place], ends: int) -> list[Place]:
    """The places that have all these flags; all of them if none has."""
    if len(places) == 1:
        return places
    return [place for place in places if place.ends & ends == ends] or places


def sort_keys(keys: Array) -> tuple[Array, Array]:
    """Whole numbers of up to 33 bits in stable order, and that order. Far faster than `argsort`."""
    packed = keys.astype(np.uint64)  # the rest is done in place: fresh memory costs more than the sorting
    packed <<= np.uint64(31)
    order = np.arange(len(keys), dtype=np.int32)
    packed |= order.view(np.uint32)
    packed.sort()
    np.bitwise_and(packed, np.uint64(MAX_PEPTIDES), out=order, casting="unsafe")
    packed >>= np.uint64(31)
    return packed, order
