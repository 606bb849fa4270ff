"""Fit the model to the real sets, write it, and say how each set fares when it is left out."""

import argparse
import json
import logging

import polars as pl

from annika.model import MODEL, MODEL_FILE
from annika.results.schema import IS_DECOY
from tests.benchmarks.common import add_work_option, print_table, work_folder
from tests.benchmarks.trapped import SEARCHES
from tests.fitting import labels, matches
from tests.real_data import DATA

# These share a sample or a run, and are left out together.
SAME_SAMPLE = {"ecoli_dsso_b": "ecoli_dsso"}


def match_model(runs):
    runs = [run for run in runs if not run.search.wrong_linker]  # their wrong matches are not like decoys
    return {
        "csms": matches.csm_weights(runs),
        "psms": matches.psm_weights(runs),
        "sites": matches.site_knee(runs),
    }


def left_out_rows(runs, work):
    for sample in dict.fromkeys(SAME_SAMPLE.get(run.search.name, run.search.name) for run in runs):
        own = [run for run in runs if SAME_SAMPLE.get(run.search.name, run.search.name) == sample]
        MODEL.update(match_model([run for run in runs if not any(run is other for other in own)]))
        for search in (run.search for run in own if not run.search.thinned):
            if search.trap or not search.has_links:
                results = search.run(work)
                csms, links = (
                    each.filter(~IS_DECOY, confidence="high") for each in (results.csms, results.crosslinks)
                )
                is_right = search.in_sample() & pl.lit(search.has_links)
                yield {
                    "Search": search.label,
                    "High CSMs": len(csms.filter(is_right)),
                    "Wrong CSMs": len(csms.filter(~is_right)),
                    "High links": len(links.filter(is_right)),
                    "Wrong links": len(links.filter(~is_right)),
                }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and fail unless the model is the same"
    )
    parser.add_argument(
        "--left-out", action="store_true", help="also validate each set by a fit that lacks it"
    )
    add_work_option(parser)
    options = parser.parse_args()
    if not DATA.is_dir():
        parser.error("the real sets are absent: set ANNIKA_TEST_DATA to their folder")
    logging.disable(logging.WARNING)
    with work_folder(options.work) as work:
        results = {search: search.run(work) for search in SEARCHES}
        runs = labels.labelled(
            {search: (each.unfiltered_csms, each.psms) for search, each in results.items()}
        )
        text = json.dumps(match_model(runs), indent=2) + "\n"
        same = text == MODEL_FILE.read_text(encoding="utf-8")
        print(f"{text}This is {'the same as' if same else 'not'} the model that was in {MODEL_FILE.name}.")
        if options.left_out:
            print_table("Real sets at a stated 1%, each left out of the fit", left_out_rows(runs, work))
    if not options.check:
        MODEL_FILE.write_text(text, encoding="utf-8")
    raise SystemExit(options.check and not same)


if __name__ == "__main__":
    main()
