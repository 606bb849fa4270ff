"""Local alignment of a chain with a protein.

gemmi aligns end to end, which a fusion partner or a long tag leads astray.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
UNKNOWN = len(AMINO_ACIDS)  # the code of any other letter, which scores 0
TENTHS = 10  # scores are whole numbers of tenths of BLOSUM62's unit
GAP_OPEN, GAP_EXTEND = 110, 10  # BLAST's
# Where a chain is broken, a gap is expected. This also settles which K of `K...K` borders a missing loop.
BREAK_OPEN, BREAK_EXTEND = 20, 1

_CODES = np.full(256, UNKNOWN, np.uint8)
_CODES[list(AMINO_ACIDS.encode())] = range(UNKNOWN)


class Alignment(NamedTuple):
    score: float  # in BLOSUM62's units
    in_chain: NDArray[np.int64]  # of each aligned pair, from 0
    in_protein: NDArray[np.int64]
    compared: int  # pairs of which both residues are known
    identity: float  # among those


def encoded(sequence: str) -> NDArray[np.uint8]:
    return _CODES[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]


@cache
def _blosum62() -> NDArray[np.int32]:
    """gemmi has the matrix, and gives it away as the scores of single residues."""
    import gemmi

    scoring = gemmi.AlignmentScoring("b")
    names = gemmi.expand_one_letter_sequence(AMINO_ACIDS, gemmi.ResidueKind.AA)
    scores = [[gemmi.align_string_sequences([a], [b], [], scoring).score for b in names] for a in names]
    return np.pad(np.array(scores, np.int32) * TENTHS, (0, 1))


def align(chain: str, breaks: NDArray[np.bool_], protein: str) -> Alignment:
    """Smith and Waterman's best local alignment. `breaks` marks the residues after which some are missing."""
    rows, columns = encoded(chain), encoded(protein)
    gains = _blosum62()[:, columns]
    gaps = [(BREAK_OPEN, BREAK_EXTEND) if broken else (GAP_OPEN, GAP_EXTEND) for broken in breaks]
    best = np.zeros((len(rows) + 1, len(columns) + 1), np.int32)
    steps = np.arange(len(columns) + 1, dtype=np.int32)
    inserted = np.zeros(len(columns), np.int32)  # the best that ends in chain residues with no partner
    for above, row, code, (opening, extension) in zip(best, best[1:], rows, gaps, strict=False):
        inserted = np.maximum(inserted, above[1:] - GAP_OPEN) - GAP_EXTEND
        row[1:] = np.maximum(np.maximum(above[:-1] + gains[code], inserted), 0)
        ramp = steps * extension
        np.maximum(row, np.maximum.accumulate(row + ramp) - ramp - opening, out=row)

    pairs = []
    i, j = divmod(int(best.argmax()), best.shape[1])
    while score := best[i, j]:
        opening, extension = gaps[i - 1]
        if score == best[i - 1, j - 1] + gains[rows[i - 1], j - 1]:
            i, j = i - 1, j - 1
            pairs.append((i, j))
        elif len(left := np.flatnonzero(best[i, :j] - opening - extension * (j - steps[:j]) == score)):
            j = int(left[-1])
        else:
            i = int(np.flatnonzero(best[:i, j] - GAP_OPEN - GAP_EXTEND * (i - np.arange(i)) == score)[-1])
    in_chain, in_protein = np.array(pairs[::-1], np.int64).reshape(-1, 2).T
    ours, theirs = rows[in_chain], columns[in_protein]
    same = (ours == theirs)[(ours != UNKNOWN) & (theirs != UNKNOWN)]
    return Alignment(
        int(best.max()) / TENTHS, in_chain, in_protein, len(same), same.sum() / max(len(same), 1)
    )
