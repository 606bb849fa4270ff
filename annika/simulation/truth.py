"""The known answers: truth.csv has a row for each MS2 scan."""

from collections.abc import Mapping, Sequence

import polars as pl

from annika.chemistry.proforma import ModifiedPeptide
from annika.chemistry.sites import N_TERM
from annika.results.schema import PAIR_COLUMNS, SIDES
from annika.simulation.instrument import Precursors, Scan
from annika.simulation.molecules import Analyte, Chain
from annika.simulation.proteome import HEAVY_PREFIX, Place

_LATER_COLUMNS: dict[str, type[pl.DataType]] = {
    **dict.fromkeys(("linker", "label_a", "label_b", "source_a", "source_b"), pl.String),
    **dict.fromkeys(("source_link_a", "source_link_b"), pl.Int64),
    "homomeric": pl.Boolean,
    **dict.fromkeys(("by_product_a", "by_product_b"), pl.Float64),
    **dict.fromkeys(("by_product_site_a", "by_product_site_b"), pl.String),
}
OPTIONAL_COLUMNS = tuple(_LATER_COLUMNS)  # a truth.csv of an earlier release may lack these
TRUTH_COLUMNS: dict[str, type[pl.DataType]] = {
    "spectrum_index": pl.Int64,
    "scan": pl.Int64,
    "kind": pl.String,
    **PAIR_COLUMNS,
    "modified_a": pl.String,
    "modified_b": pl.String,
    "linker_mass": pl.Float64,
    "calculated_mass": pl.Float64,
    "charge": pl.Int32,
    "precursor_mz": pl.Float64,
    "precursor_error_ppm": pl.Float64,
    "isotope_offset": pl.Int32,
    "quality": pl.Float64,
    "ms3_scans": pl.String,
    **_LATER_COLUMNS,
}


class Truth:
    def __init__(self, places: Mapping[str, list[Place]], linkers: Sequence[str]) -> None:
        self._places, self._linkers = places, linkers

    def table(self, analytes: Sequence[Analyte], precursors: Precursors, scans: list[Scan]) -> pl.DataFrame:
        """The rows of scans that have been written, and so have their numbers."""
        rows = [
            {
                "spectrum_index": scan.index,
                "scan": scan.index + 1,
                "ms3_scans": ";".join(str(child.index + 1) for child in scan.children) or None,
                **self._molecule(analyte),
            }
            for analyte, scan in zip(analytes, scans, strict=True)
        ]
        return pl.DataFrame(rows, TRUTH_COLUMNS).with_columns(
            calculated_mass=precursors.mass,
            charge=precursors.charge,
            precursor_mz=precursors.mz,
            precursor_error_ppm=precursors.error_ppm,
            isotope_offset=precursors.isotope_offset,
            quality=precursors.quality,
        )

    def _molecule(self, analyte: Analyte) -> dict[str, object]:
        row: dict[str, object] = {"kind": analyte.kind, "linker_mass": analyte.linker_mass}
        row["linker"] = self._linkers[analyte.linker] if analyte.linker_mass else None
        places = [self._where(chain) for chain in analyte.chains]
        for side, chain, found in zip(SIDES, analyte.chains, places, strict=False):
            sequence, link = chain.peptide.sequence, chain.peptide.link
            sites = [str(place.start + link) for place in found if link]
            row |= {
                f"peptide_{side}": sequence,
                f"modified_{side}": _proforma(chain),
                f"link_{side}": link or None,
                f"proteins_{side}": ";".join(place.protein.accession for place in found) or None,
                f"protein_link_{side}": ";".join(sites) or None,
                f"decoy_{side}": False,
                f"heavy_{side}": chain.heavy,
                f"label_{side}": "15N" if chain.heavy else "heavy" if chain.is_silac else None,
            }
            if chain.origin:
                row[f"source_{side}"] = HEAVY_PREFIX * chain.heavy + chain.origin.accession
                row[f"source_link_{side}"] = _in_source(chain, link)
            if chain.by_product:
                position, row[f"by_product_{side}"] = chain.by_product
                row[f"by_product_site_{side}"] = (N_TERM, *sequence)[position]
        if analyte.kind == "loop":
            (chain,) = analyte.chains
            row |= {"link_b": chain.loop, "source_link_b": _in_source(chain, chain.loop)}
        if analyte.kind == "crosslink":
            first, second = (chain.peptide for chain in analyte.chains)
            overlaps = [
                first._replace(start=one.start).overlaps(second._replace(start=other.start))
                for one in places[0]
                for other in places[1]
                if one.protein is other.protein
            ]
            row["link_type"] = "intra" if overlaps else "inter"
            row["overlapping"] = bool(overlaps) and all(overlaps)
            row["homomeric"] = row["source_a"] == row["source_b"] and first.overlaps(second)
        return row

    def _where(self, chain: Chain) -> list[Place]:
        peptide = chain.peptide
        places = [
            each for each in self._places.get(peptide.sequence, ()) if each.protein.heavy == chain.heavy
        ]
        # A mature chain's terminus lies inside the database's protein.
        return [place for place in places if peptide.terminal and place.holds_terminus(peptide)] or places


def _in_source(chain: Chain, position: int) -> int | None:
    """A position in the peptide as one in the protein that it came from."""
    return chain.origin.leader + chain.peptide.start + position if chain.origin and position else None


def _proforma(chain: Chain) -> str:
    modifications = tuple((position, text) for position, text, _ in chain.modifications())
    return str(ModifiedPeptide(chain.peptide.sequence, modifications, chain.heavy))
