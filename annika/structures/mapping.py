"""Which protein each chain shows, and where each of its residues is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import exp

import numpy as np
from numpy.typing import NDArray

from annika.structures.alignment import UNKNOWN, Alignment, align, encoded
from annika.structures.reading import Chain, Structure

WORD = 5  # residues; a homologue of 40% identity still shares a few such words
MAX_CANDIDATES = 25  # proteins aligned with each chain: room for a family of isoforms
MIN_IDENTITY = 0.3  # below this, alignments misplace many residues
MAX_E_VALUE = 1e-3
LAMBDA, K = 0.267, 0.041  # Karlin and Altschul's constants for BLOSUM62 with BLAST's gap costs
MIN_COMPARED = 50  # or half of the shorter sequence: more than a tag that two constructs share
MIN_PEPTIDE = 8  # a chain too short for the E-value counts if all of it is found
SAME_PROTEIN = 0.9  # identity from which differences are taken for mutations or isoforms


@dataclass(frozen=True, eq=False)
class Copy:
    """One protein, as one chain shows it."""

    accession: str
    chain: Chain
    alignment: Alignment

    @cached_property
    def residues(self) -> dict[int, int]:
        """From positions in the protein, which begin at 1, to indices in the chain."""
        positions, indices = self.alignment.in_protein + 1, self.alignment.in_chain
        return dict(zip(positions.tolist(), indices.tolist(), strict=True))

    def rivals(self, other: "Copy") -> bool:
        """Whether both claim the same stretch of one chain, as the parts of a fusion do not."""
        ours, theirs = self.alignment.in_chain, other.alignment.in_chain
        shared = min(ours[-1], theirs[-1]) - max(ours[0], theirs[0])
        return self.chain is other.chain and bool(2 * shared > min(len(ours), len(theirs)))


@dataclass(frozen=True, eq=False)
class Mapped:
    structure: Structure
    copies: Mapping[str, list[Copy]]  # by accession


def map_structures(structures: Sequence[Structure], sequences: Mapping[str, str]) -> list[Mapped]:
    """`sequences` holds the proteins, by accession."""
    candidates = _candidates({chain.sequence for each in structures for chain in each.chains}, sequences)
    searched = sum(map(len, sequences.values()))

    @cache  # the copies of a large complex are mostly alike
    def aligned(chain: str, breaks: bytes, protein: str) -> Alignment:
        return align(chain, np.frombuffer(breaks, np.bool_), protein)

    def copies(chain: Chain) -> Iterator[Copy]:
        for accession in candidates[chain.sequence]:
            alignment = aligned(chain.sequence, chain.breaks.tobytes(), sequences[accession])
            if _is_credible(alignment, chain.sequence, sequences[accession], searched):
                yield Copy(accession, chain, alignment)

    return [Mapped(each, _chosen([[*copies(chain)] for chain in each.chains])) for each in structures]


def _words(sequence: str) -> NDArray[np.int32]:
    """A number for the word that begins at each residue; 0 if it holds an unknown one."""
    codes = encoded(sequence + "X" * WORD)
    words, is_known = np.zeros(len(sequence), np.int32), np.ones(len(sequence), np.bool_)
    for offset in range(WORD):
        letters = codes[offset : offset + len(sequence)]
        words = words * UNKNOWN + letters
        is_known &= letters != UNKNOWN
    return np.where(is_known, words + 1, 0)


def _candidates(chains: set[str], sequences: Mapping[str, str]) -> dict[str, list[str]]:
    """For each chain's sequence, the proteins that share the most words with it."""
    accessions = list(sequences)
    words = _words("X".join(sequences.values()))
    ends = np.cumsum([len(sequence) + 1 for sequence in sequences.values()])
    found = {}
    for chain in chains:
        is_in_chain = np.zeros(UNKNOWN**WORD + 1, np.bool_)
        is_in_chain[_words(chain)] = True
        is_in_chain[0] = False
        hits = np.flatnonzero(is_in_chain[words])
        # Each word once, or repeats would win.
        owners = np.unique([np.searchsorted(ends, hits, "right"), words[hits]], axis=1)[0]
        shared = np.bincount(owners, minlength=len(accessions))
        most = np.argsort(-shared, kind="stable")[:MAX_CANDIDATES]
        # What shares under a twentieth of the best one's words is neither its rival nor its fusion partner.
        found[chain] = [accessions[at] for at in most if 20 * shared[at] >= shared[most[0]]]
    return found


def _is_credible(alignment: Alignment, chain: str, protein: str, searched: int) -> bool:
    if alignment.identity == 1 and alignment.compared == len(chain) >= MIN_PEPTIDE:
        return True
    shorter = min(len(sequence) - sequence.count("X") for sequence in (chain, protein))
    return (
        alignment.identity >= MIN_IDENTITY
        and alignment.compared >= min(MIN_COMPARED, shorter / 2)
        and K * len(chain) * searched * exp(-LAMBDA * alignment.score) <= MAX_E_VALUE
    )


def _chosen(by_chain: list[list[Copy]]) -> dict[str, list[Copy]]:
    """A chain goes to its best protein, so that no subunit is measured on its paralogue's chain.

    A protein that is best for no chain may share one that is nearly its own.
    """
    best, near = defaultdict(list), defaultdict(list)
    for copies in by_chain:
        for copy in copies:
            if not any(
                copy.rivals(other) and other.alignment.score > copy.alignment.score for other in copies
            ):
                best[copy.accession].append(copy)
            elif copy.alignment.identity >= SAME_PROTEIN:
                near[copy.accession].append(copy)
    chosen = {}
    for accession, copies in ({**best, **near} | best).items():
        # The FASTA may lack the paralogue that another chain shows.
        least = SAME_PROTEIN * max(copy.alignment.identity for copy in copies)
        chosen[accession] = [copy for copy in copies if copy.alignment.identity >= least]
    return chosen
