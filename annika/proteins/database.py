"""A digested protein database."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from annika.chemistry.proforma import ModifiedPeptide
from annika.notes import Notes
from annika.proteins.alphabet import NITROGEN_15, Alphabet
from annika.proteins.building import Builder, Digestion
from annika.proteins.digest import AT_C_TERM, AT_N_TERM, SPECIFIC
from annika.proteins.directory import MassDirectory
from annika.proteins.fasta import Protein
from annika.runtime.array_cache import cached
from annika.runtime.compiled import Array
from annika.runtime.storage import DiskStorage

# Semi-specific peptides are twenty times as many, so this many residues give as many peptides as a bacterium.
MAX_SEMI_RESIDUES = 100_000
MIN_CACHED_PEPTIDES = 2_000_000  # fewer are built in about a second
KEPT_ENTRIES = 50_000  # a sample's peptides come up again and again

Derived = TypeVar("Derived")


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
        max_bytes: float | None = None,
        threads: int = 1,
        is_part: bool = False,
    ) -> None:
        """`is_part`: these proteins were chosen from a larger database for their semi-specific peptides."""
        self.proteins, self.digestion, self.max_bytes = proteins, digestion, max_bytes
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
        self.residues = sum(len(each.sequence) for each in proteins)
        self.holds_semi = digestion.semi and (is_part or self.residues <= MAX_SEMI_RESIDUES)
        builder = Builder(proteins, digestion, self.alphabet, self.holds_semi, threads)
        size = builder.size()
        self.storage = builder.storage(size, max_bytes)
        if isinstance(self.storage, DiskStorage):
            notes.remark(
                f"The database needs about {size.bytes / 1e9:,.2f} GB, more memory than it may take. "
                "It is kept on disk and read in parts, which gives the same results more slowly."
            )
        self._cache_key = None
        if size.peptides >= MIN_CACHED_PEPTIDES and not is_part:
            sequences = " ".join(each.sequence + "*" * each.heavy for each in proteins)
            masses = self.alphabet.codes.mass.tolist()  # Unimod's may change with its library
            self._cache_key = hashlib.sha256(sequences.encode()).hexdigest(), digestion, masses
        self._entries: dict[int, Entry] = {}
        self._derived: dict[Hashable, Any] = {}
        self._lock = threading.RLock()
        # A peptide's `sequence` is the first of its occurrences.
        self.peptides, self.occurrences, self._bounds, left_out = self.derived(
            "tables", partial(builder.tables, self.storage), lasting=True
        )
        self.masses = MassDirectory.of(self.peptides.mass)
        if left_out:
            notes.count("peptides left out for holding B, X or Z", left_out)
        notes.count("proteins", len(proteins))
        notes.count("peptides", len(self.peptides.mass))

    def derived(self, key: Hashable, build: Callable[[], Derived], lasting: bool = False) -> Derived:
        """Something costly that depends on the peptides, built once for all batches and threads.

        What is `lasting` is kept for later runs too, if the database is large.
        """
        with self._lock:
            if key not in self._derived:
                is_kept = lasting and self._cache_key
                self._derived[key] = (
                    cached((self._cache_key, key), build, self.storage) if is_kept else build()
                )
            value: Derived = self._derived[key]
            return value

    def proteins_of(self, sequences: Array) -> tuple[Array, Array]:
        """Return each pair of a place in `sequences` and a protein that holds it, or whose decoy does."""
        rows, count, found = np.arange(len(sequences)), len(self.proteins), [np.empty(0, np.int64)]
        while len(rows):
            found.append(rows * count + self.occurrences["protein"][sequences] % count)
            sequences = self.occurrences["next"][sequences]
            rows, sequences = rows[sequences >= 0], sequences[sequences >= 0]
        return np.divmod(np.unique(np.concatenate(found)), count)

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
        targets, found = len(self.proteins), []
        while sequence >= 0:
            position, protein, sequence, _, _, ends, *_ = self.occurrences[sequence].item()
            found.append((protein, position - int(self._bounds[protein]) + 1, ends))
        # A modification of a protein's terminus rules out the places inside a protein.
        needed = alphabet.needed_ends[n_term] * AT_N_TERM | alphabet.needed_ends[c_term] * AT_C_TERM
        places = []
        for number, position, ends in sorted(found):
            protein = self.proteins[number % targets]  # a decoy is named and numbered as its target
            places.append(Place(protein.accession, position + protein.numbering, ends))
        return Entry(
            ModifiedPeptide(
                codes.translate(alphabet.letters).decode(),
                alphabet.modifications(b"%c%b%c" % (n_term, codes, c_term)),
                label == NITROGEN_15,
            ),
            found[0][0] >= targets,
            at_ends(at_ends(places, needed), any_ends & SPECIFIC),
            label,
        )


def at_ends(places: list[Place], ends: int) -> list[Place]:
    """The places that have all these flags; all of them if none has."""
    if len(places) == 1:
        return places
    return [place for place in places if place.ends & ends == ends] or places
