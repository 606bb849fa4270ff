from random import Random

import numpy as np
import pytest

from annika.structures import alignment
from annika.structures.alignment import align, encoded
from tests.made_up_links import protein


def slow_score(chain, breaks, sequence):
    """The best local alignment, with every length of every gap tried."""
    gains, rows, columns = alignment._blosum62(), encoded(chain), encoded(sequence)
    best = np.zeros((len(rows) + 1, len(columns) + 1), int)
    for i, j in np.ndindex(len(rows), len(columns)):
        opening, extension = (20, 1) if breaks[i] else (110, 10)
        best[i + 1, j + 1] = max(
            0,
            best[i, j] + gains[rows[i], columns[j]],
            *(best[i + 1, k] - opening - extension * (j + 1 - k) for k in range(j + 1)),
            *(best[k, j + 1] - 110 - 10 * (i + 1 - k) for k in range(i + 1)),
        )
    return best.max() / 10


@pytest.mark.parametrize("seed", range(8))
def test_the_score_is_that_of_a_full_search(seed):
    random, sequence = Random(seed), protein(seed, 36)
    letters = [random.choices([each, "", "W", each + "GS"], [16, 2, 1, 1])[0] for each in sequence]
    chain = "".join(letters)
    breaks = np.array([random.random() < 0.1 for _ in chain])
    assert align(chain, breaks, sequence).score == slow_score(chain, breaks, sequence)


def test_the_matrix_is_blosum62():
    assert [align(a, np.zeros(1, bool), b).score for a, b in ("WW", "AA", "KR", "IV")] == [11, 4, 2, 3]


def test_a_break_in_the_chain_settles_where_the_gap_is():
    before, after = protein(1, 19), protein(2, 19)
    sequence, chain = f"{before}KGSGSK{after}", f"{before}K{after}"
    for last_before_break, position in ((19, 19), (18, 24)):
        found = align(chain, np.arange(len(chain)) == last_before_break, sequence)
        assert found.in_protein[19] == position
