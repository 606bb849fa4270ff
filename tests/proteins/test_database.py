import re
from collections import defaultdict
from random import Random

import numpy as np
import pytest

from annika import InputError
from annika.chemistry.enzymes import Enzyme
from annika.chemistry.modifications import Modification
from annika.notes import Notes
from annika.proteins.building import Digestion
from annika.proteins.database import Database
from annika.proteins.digest import Limits
from annika.proteins.fasta import Protein
from tests.ideal_spectra import ALPHA, BETA, crosslink, single, weight


def entries(
    sequences, enzymes=("trypsin",), limits=(1, 3, 12), fixed=(), variable=(), most=2, notes=None, **more
):
    proteins = [Protein(f"P{number}", "", sequence) for number, sequence in enumerate(sequences)]
    modifications = ([Modification.parse(text) for text in texts] for texts in (fixed, variable))
    digestion = Digestion(list(map(Enzyme.parse, enzymes)), Limits(*limits), *modifications, most, **more)
    database = Database(proteins, digestion, notes or Notes())
    found = [database.entry(index) for index in range(len(database.peptides.mass))]
    assert (np.diff(database.peptides.mass) >= 0).all()
    assert database.peptides.mass == pytest.approx([entry.peptide.mass for entry in found], abs=1e-4)
    return found


def slow_digest(sequences, rule, missed, shortest, longest):
    places = defaultdict(set)
    for number, sequence in enumerate(sequences):
        cuts = {0, len(sequence), *(match.end() for match in re.finditer(rule, sequence))}
        for start in cuts | ({1} if sequence[0] == "M" else set()):
            for stop in cuts:
                inner = sum(start < cut < stop for cut in cuts)
                if shortest <= stop - start <= longest and inner <= missed:
                    places[sequence[start:stop].replace("I", "L")].add((f"P{number}", start + 1))
    return places


def slow_decoy(text, special):
    kept = int(text[0] == "M")
    letters = list(text[:kept] + text[kept:][::-1])
    for place in range(kept + 1, len(letters)):
        if letters[place] in special and letters[place - 1] not in special:
            letters[place - 1], letters[place] = letters[place], letters[place - 1]
    return "".join(letters)


def test_no_decoy_is_an_isomer_of_its_target():
    found = entries(["MSTEFNQGHVRAVDFTEWGYSRTTYLDWNEFAGKSPLQEDVHYAK"], ["trypsin"], (0, 5, 40))
    compositions = ["".join(sorted(entry.peptide.sequence)) for entry in found]
    assert len(set(compositions)) == len(compositions)
    assert sum(entry.decoy for entry in found) >= 4


@pytest.mark.parametrize("seed", range(6))
def test_digestion_agrees_with_a_slow_version(seed):
    random = Random(seed)
    sequences = ["M" * (number % 2) + "".join(random.choices("AILKRPDM", k=60)) for number in range(12)]
    enzymes = [["trypsin"], ["trypsin", "asp-n"], ["(?<=[LI])"]][seed % 3]
    rule, limits = "|".join(Enzyme.parse(name).rule for name in enzymes), (seed % 4, 2, 9)
    decoys = [slow_decoy(text, ["KR", "KRD", "LI"][seed % 3]) for text in sequences]
    targets = slow_digest(sequences, rule, *limits)
    expected = {peptide: (True, places) for peptide, places in slow_digest(decoys, rule, *limits).items()}
    expected |= {peptide: (False, places) for peptide, places in targets.items()}
    found = entries(sequences, enzymes, limits)
    assert len(found) == len(expected)
    assert {
        entry.peptide.sequence.replace("I", "L"): (entry.decoy, {place[:2] for place in entry.places})
        for entry in found
    } == expected


def spelled(*arguments, **options):
    return sorted(str(entry.peptide) for entry in entries(*arguments, decoys=False, **options))


def test_variable_modifications_up_to_the_limit():
    assert spelled(["AMCMK"], fixed=["Carbamidomethyl (C)"], variable=["+16 (M)"], most=1) == [
        "AMC[Carbamidomethyl]MK",
        "AMC[Carbamidomethyl]M[+16]K",
        "AM[+16]C[Carbamidomethyl]MK",
    ]
    assert len(spelled(["AMCMK"], variable=["+16 (M)", "+32 (M)"], most=2)) == 9


def test_terminal_modifications():
    found = spelled(["AAKGGK"], limits=(0, 3, 9), fixed=["+1 (C-term)"], variable=["Acetyl (Protein N-term)"])
    assert found == ["AAK-[+1]", "GGK-[+1]", "[Acetyl]-AAK-[+1]"]


def test_unknown_residues_cost_their_peptides_and_no_position():
    notes = Notes()
    found = entries(["AXAKGBKGZKAUAK"], limits=(0, 3, 9), decoys=False, notes=notes)
    assert [(entry.peptide.sequence, entry.places[0].start) for entry in found] == [("AUAK", 11)]
    assert notes.counts["peptides left out for holding B, X or Z"] == 3


@pytest.mark.parametrize(("sequence", "why"), [("ACGT" * 30, "no piece of 3 to 12"), ("AXAK", "B, X or Z")])
def test_an_empty_digest_says_why(sequence, why):
    with pytest.raises(InputError, match=why):
        entries([sequence])


@pytest.mark.parametrize(
    "overrides",
    [
        {"enzyme": "glu-c"},
        {"missed_cleavages": 0},
        {"min_length": len(BETA) + 1},
        {"max_length": len(ALPHA) - 1},
        {"fixed_modifications": "Phospho (Y)"},
    ],
)
def test_the_nodes_parameters_reach_the_digest(lab, overrides):
    assert lab.links(crosslink(), **{f"database__{key}": value for key, value in overrides.items()}) == []


def test_a_modified_peptide_is_found_and_spelled(lab):
    spectrum = single("SPLQEDVHYAR", 6, 14.016)
    variable = {"database__variable_modifications": "+14.016 (DE)"}
    psms = lab.run(spectrum, **variable).psms
    assert psms["modified"].to_list() == ["SPLQED[+14.016]VHYAR"]
    assert psms["calculated_mass"][0] == pytest.approx(weight("SPLQEDVHYAR") + 14.016, abs=1e-4)
    assert lab.run(spectrum, database__max_variable_modifications=0, **variable).psms.is_empty()


def test_a_search_without_decoys_warns(lab):
    assert any("no decoys" in text for text in lab.run(crosslink(), database__decoys=False).warnings)
    assert not any("no decoys" in text for text in lab.run(crosslink()).warnings)
