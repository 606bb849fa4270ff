"""Reports of any size, from made-up results."""

import sqlite3
from contextlib import closing

import numpy as np
import polars as pl

from annika.report.page import write_page
from annika.report.store import STORE_FILE, as_json, packed
from annika.results.schema import CROSSLINK_SCHEMA, CSM_SCHEMA, PROTEIN_PAIR_SCHEMA, Results, conform
from tests.report.pages import document, write_report

LINKS_PER_PROTEIN, COMPLEX_SIZE, INTER_SHARE = 5, 8, 0.4
PEAKS, IONS = 300, 60  # of each spectrum
SPECTRA = 20  # different ones; the rest are copies


def large_results(links, csms):
    """All of high confidence. The proteins are P0, P1 and so on, and only those of one complex are linked."""
    rng, proteins = np.random.default_rng(0), max(links // LINKS_PER_PROTEIN, COMPLEX_SIZE)
    a = rng.integers(0, proteins, links)
    partner = a // COMPLEX_SIZE * COMPLEX_SIZE + rng.integers(0, COMPLEX_SIZE, links)
    b = np.where(rng.random(links) < INTER_SHARE, partner, a)
    owners = np.r_[np.arange(links), rng.integers(0, links, csms - links)]
    columns = {
        "crosslink_id": np.arange(links),
        "score": np.linspace(50, 10, links),
        "csm_count": np.bincount(owners),
    }
    for side, numbers in zip("ab", (a, b), strict=True):
        peptides = [
            "".join(row[:5]) + "K" + "".join(row[5:]) for row in rng.choice([*"ADEFGHLNPQSTVWY"], (links, 14))
        ]
        columns |= {f"{name}_{side}": [f"P{number}" for number in numbers] for name in ("proteins", "group")}
        columns |= {f"{name}_{side}": peptides for name in ("peptide", "modified")}
        columns |= dict.fromkeys(
            (f"protein_link_{side}", f"possible_links_{side}"), rng.integers(6, 900, links).astype(str)
        )
        columns |= {f"link_{side}": 6, f"decoy_{side}": False}
    table = pl.DataFrame(columns).with_columns(
        link_type=np.where(a == b, "intra", "inter"),
        q_value=np.linspace(0, 0.01, links),
        pep=np.linspace(0, 0.1, links),
        **{
            name: pl.lit(value)
            for name, value in {"site": "exact", "confidence": "high", "linker": "DSSO"}.items()
        },
    )
    matches = table[owners].with_columns(
        spectrum_file=pl.lit("run.mgf"), spectrum_index=np.arange(csms), charge=3, rank=1
    )
    pairs = table.unique(
        [
            pl.min_horizontal("group_a", "group_b").alias("one"),
            pl.max_horizontal("group_a", "group_b").alias("other"),
        ]
    )
    matches = conform(matches, CSM_SCHEMA)
    return Results(
        matches,
        conform(table, CROSSLINK_SCHEMA),
        conform(pairs, PROTEIN_PAIR_SCHEMA),
        pl.DataFrame(),
    )


def _spectrum(rng):
    ions = {
        "peak": np.sort(rng.choice(PEAKS, IONS, replace=False)),
        "side": rng.integers(0, 2, IONS),
        "series": rng.choice(["b", "y"], IONS),
        "number": rng.integers(1, 15, IONS),
        "carries": rng.choice(["", "partner"], IONS),
        "charge": rng.integers(1, 3, IONS),
        "isotope": np.zeros(IONS, int),
        "error_ppm": rng.normal(0, 4, IONS).round(1),
    }
    scan = {
        "side": None,
        "number": 1,
        "title": "",
        "activation": "HCD",
        "precursor_mz": 900.0,
        "peak_count": PEAKS,
    }
    peaks = {
        "mz": np.sort(rng.uniform(150, 2000, PEAKS)).round(4),
        "percent": (100 * rng.random(PEAKS) ** 4).round(1),
    }
    return [
        scan
        | {name: own.tolist() for name, own in peaks.items()}
        | {"ions": {name: own.tolist() for name, own in ions.items()}}
    ]


def write_large_report(folder, links, csms):
    """Write the report node's files into a folder, with a made-up spectrum for every CSM."""
    write_report(folder, large_results(links, csms))
    rng = np.random.default_rng(0)
    spectra = [packed(as_json(_spectrum(rng))) for _ in range(SPECTRA)]
    overview = packed(as_json(document(folder, "overview") | {"spectra": csms, "notes": []}))
    with closing(sqlite3.connect(folder / STORE_FILE)) as store, store:
        rows = ((f"spectrum/{number}", spectra[number % SPECTRA]) for number in range(csms))
        store.executemany("INSERT INTO documents VALUES (?, ?)", rows)
        store.execute("UPDATE documents SET body = ? WHERE name = 'overview'", [overview])
    write_page(folder / STORE_FILE, folder / "report.html")
    return folder
