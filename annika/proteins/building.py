"""From proteins to the table of their peptides, and the memory that this takes."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from annika.chemistry.enzymes import Enzyme
from annika.chemistry.modifications import Modification
from annika.errors import InputError
from annika.proteins.alphabet import MAX_BARED, Alphabet, Labels
from annika.proteins.digest import (
    AT_C_TERM,
    AT_N_TERM,
    OCCURRENCE,
    Limits,
    chain_occurrences,
    digest,
    digest_semi,
    hash_occurrences,
    lay_out,
)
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
from annika.runtime.array_cache import FOLDER_VARIABLE, cache_folder
from annika.runtime.compiled import Array
from annika.runtime.memory import address_space, usable_bytes
from annika.runtime.parallel import in_parts
from annika.runtime.storage import DiskStorage, Storage

MASS_STEPS = 2**17  # to the dalton: peptide masses are rounded to this, so that isomers weigh the same
BYTES_PER_OCCURRENCE, BYTES_PER_PEPTIDE = 48, 100  # at the peak, the fragment index included
MAX_PEPTIDES = 2**31 - 1  # they are numbered in 32 bits
DATABASE_SHARE = 2 / 3  # of the free memory; the rest is for spectra and matches
MAX_PARTS = 5  # a database of more times the machine's memory would be read from disk for days
SAMPLED_PROTEINS = 1000  # from which the size of a larger database is estimated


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


class Tables(NamedTuple):
    peptides: Peptides
    occurrences: Array  # OCCURRENCE
    bounds: Array  # where each protein, and then each decoy, begins among the occurrences' positions
    left_out: int  # peptides that hold a letter without a mass


class Size(NamedTuple):
    peptides: float
    bytes: float


@dataclass(frozen=True)
class Builder:
    proteins: Sequence[Protein]
    digestion: Digestion
    alphabet: Alphabet
    with_semi: bool  # whether the semi-specific peptides are listed too
    threads: int

    def size(self) -> Size:
        """Estimate the database's size, from a sample of its proteins."""
        sample = self.proteins[:: len(self.proteins) // SAMPLED_PROTEINS + 1]
        whole, part = (sum(len(each.sequence) for each in own) for own in (self.proteins, sample))
        source = self._sequences(sample, Storage())[0]
        peptides = float(self._count_forms(source, Storage())[0].sum()) * whole / part
        occurrences = len(source.occurrences) * whole / part
        return Size(peptides, occurrences * BYTES_PER_OCCURRENCE + peptides * BYTES_PER_PEPTIDE)

    def storage(self, size: Size, max_bytes: float | None) -> Storage:
        """Return the place for a database of this size. Without `max_bytes`, it may take what is free."""
        free = usable_bytes()
        self._refuse_above(size, DATABASE_SHARE * address_space(), "of memory are left for them by ulimit -v")
        self._refuse_above(size, MAX_PARTS * free, "can be searched with this computer's free memory")
        limit = min(max_bytes or free, DATABASE_SHARE * free)
        if size.bytes <= limit:
            return Storage()
        folder = cache_folder()
        where = f"are free on the disk of {folder} (the variable {FOLDER_VARIABLE} names another folder)"
        self._refuse_above(size, shutil.disk_usage(folder).free / 2, where)  # the estimate may be too low
        return DiskStorage(folder, limit)

    def tables(self, storage: Storage) -> Tables:
        source, left_out = self._sequences(self.proteins, storage)
        if not len(source.occurrences) or source.occurrences["protein"][0] >= len(self.proteins):
            raise InputError(self._why_empty(left_out))
        return Tables(self._peptides(source, storage), source.occurrences, source.proteome.bounds, left_out)

    def _sequences(self, proteins: Sequence[Protein], storage: Storage) -> tuple[Sequences, int]:
        digestion, codes = self.digestion, self.alphabet.codes
        proteome = lay_out(proteins, digestion.enzymes, digestion.decoys, codes.stride)
        limits = digestion.limits
        if not digestion.enzymes:
            limits = limits._replace(missed_cleavages=limits.max_length)
        count, left_out = digest(proteome, limits, codes.mass, np.empty(0, OCCURRENCE))
        specific = count
        if self.with_semi:
            count += digest_semi(proteome, limits, codes.mass, np.empty(0, OCCURRENCE))
        occurrences = storage.empty(count, OCCURRENCE)
        digest(proteome, limits, codes.mass, occurrences)
        if self.with_semi:
            digest_semi(proteome, limits, codes.mass, occurrences[specific:])
            occurrences[:] = occurrences[np.argsort(occurrences["protein"], kind="stable")]
        distinct_ends = (AT_N_TERM | AT_C_TERM) * self.alphabet.modifies_protein_ends
        slots = storage.empty(1 << (3 * count // 2).bit_length(), np.int32)
        slots.fill(-1)
        in_parts(partial(hash_occurrences, proteome, occurrences), count, self.threads)
        chain_occurrences(proteome, occurrences, distinct_ends, slots)
        firsts = np.flatnonzero(occurrences["is_first"]).astype(np.int32)
        return Sequences(proteome, occurrences, firsts, codes, digestion.max_variable_modifications), left_out

    def _count_forms(self, source: Sequences, storage: Storage) -> tuple[Array, float]:
        """Return the number of modified forms of each sequence, and how many residues they all hold."""
        counts = storage.empty(len(source.firsts), float)

        def counted(start: int, stop: int) -> float:
            ways = np.empty((source.max_modifications + 1, MAX_BARED + 1))
            return count_forms(source, ways, counts, start, stop)

        return counts, sum(in_parts(counted, len(counts), self.threads))

    def _peptides(self, source: Sequences, storage: Storage) -> Peptides:
        counts, residues = self._count_forms(source, storage)
        total, threads = int(counts.sum()), self.threads
        self._refuse_above(Size(total, 0), 0, "")
        # In order of their sequences' hashes, so that no tie is ever broken by being a target or a decoy.
        by_hash = _sort_keys(source.occurrences["hash"][source.firsts], storage)[1]
        counts[by_hash] = counts[by_hash].cumsum() - counts[by_hash]  # now the place of each one's first form
        forms, mass = storage.empty(total, FORM), storage.empty(total, float)
        in_parts(partial(list_forms, source, counts, forms, mass), len(counts), threads)
        del counts, by_hash
        mass *= MASS_STEPS
        steps, order = _sort_keys(np.clip(np.rint(mass, out=mass), 0, 2**33 - 1, out=mass), storage)
        np.divide(steps, MASS_STEPS, out=mass)
        del steps
        table = storage.empty(total, PEPTIDE)
        in_parts(partial(describe_peptides, source, forms, order, table), total, threads)
        set_starts(table)
        peptides = Peptides(mass, table, storage.empty(int(residues), np.uint8), source.codes.mass)
        in_parts(partial(write_codes, source, forms, order, peptides), total, threads)
        return peptides

    def _refuse_above(self, size: Size, max_bytes: float, what_for: str) -> None:
        if size.bytes <= max_bytes and size.peptides <= MAX_PEPTIDES:
            return
        digestion = self.digestion
        limit = f"at most {MAX_PEPTIDES:,} can be searched"
        if size.bytes > max_bytes:
            limit = f"they need about {size.bytes / 1e9:,.2f} GB, and {max_bytes / 1e9:,.2f} GB {what_for}"
        missed = f", missed_cleavages ({digestion.limits.missed_cleavages})" if digestion.enzymes else ""
        raise InputError(
            f"{len(self.proteins):,} proteins give about {size.peptides:,.0f} peptides; {limit}. Lower the "
            f"database's max_variable_modifications (now {digestion.max_variable_modifications})"
            f"{missed} or max_length ({digestion.limits.max_length}), or use fewer variable_modifications "
            "or proteins."
            + ("" if digestion.enzymes else " Or name the enzyme, in place of specificity: none.")
        )

    def _why_empty(self, left_out: int) -> str:
        limits = self.digestion.limits
        enzymes = " and ".join(map(str, self.digestion.enzymes))
        cutting = (
            f"{enzymes} with {limits.missed_cleavages} missed cleavages" if enzymes else "cutting anywhere"
        )
        cause = (
            "every one holds B, X or Z, which have no mass. Check the sequences, or set database.residues."
            if left_out
            else f"{cutting} leaves no piece of {limits.min_length} to {limits.max_length} residues. "
            "Check that the file holds proteins, and the database's enzyme, min_length and max_length."
        )
        return f"The {len(self.proteins):,} proteins of the FASTA give no peptide to search: {cause}"


def _sort_keys(keys: Array, storage: Storage) -> tuple[Array, Array]:
    """Whole numbers of up to 33 bits in stable order, and that order. Far faster than `argsort`."""
    packed, order = storage.empty(len(keys), np.uint64), storage.empty(len(keys), np.int32)
    packed[:] = keys  # the rest is done in place: fresh memory costs more than the sorting
    packed <<= np.uint64(31)
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    np.bitwise_and(packed, np.uint64(MAX_PEPTIDES), out=order, casting="unsafe")
    packed >>= np.uint64(31)
    return packed, order
