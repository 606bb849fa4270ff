"""The answer: how many links there are at each confidence."""

from typing import NamedTuple

from annika.results.schema import CONFIDENCES, IS_DECOY, Confidence, Results

LINK_TYPES = ("intra", "inter")


class Level(NamedTuple):
    name: str
    meaning: str
    counts: dict[Confidence, dict[str, int]]  # of targets, by confidence and link type


def summarise(results: Results) -> list[Level]:
    levels = []
    for name, meaning, table in (
        ("Crosslinks", "distinct pairs of linked sites", results.crosslinks),
        ("CSMs", "spectra that show a crosslink", results.csms),
        ("Protein pairs", "intra: a protein with itself", results.protein_pairs),
    ):
        targets = table.select("confidence", "link_type", "q_value", decoy=IS_DECOY).filter(decoy=False)
        ranked_first = targets.drop_nulls("q_value")
        counts = {
            confidence: {
                kind: len(ranked_first.filter(confidence=confidence, link_type=kind)) for kind in LINK_TYPES
            }
            for confidence in CONFIDENCES
        }
        levels.append(Level(name, meaning, counts))
    return levels
