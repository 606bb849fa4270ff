"""Fit annika/model.json to the real sets, or say how each set fares with a model that lacks it."""

import argparse
import json
import logging
import multiprocessing

from annika.model import MODEL, MODEL_FILE
from tests.benchmarks.common import add_work_option, print_table, work_folder
from tests.real_data import DATA

# The matches that are fitted to were found with the model of before, so a fit repeats only this closely.
SAME_WEIGHT = 0.1
SAME_SAMPLE = {"ecoli_dsso_b": "ecoli_dsso"}  # these are left out together
# A smaller set moves the scoring's constants too little to be worth compiling the kernels anew.
MIN_PAIRS_TO_RECOMPILE = 20


def sample_of(search):
    return SAME_SAMPLE.get(search.name, search.name)


def fitted(runs, observations):
    from tests.fitting import matches, scoring

    runs = [run for run in runs if not run.search.wrong_linker]  # their wrong matches are not like decoys
    return {
        "scoring": scoring.scoring_constants(observations.values()),
        "csms": matches.csm_weights(runs),
        "psms": matches.psm_weights(runs),
        "sites": matches.site_knee(runs),
    }


def gather(work):
    from tests.benchmarks.trapped import SEARCHES
    from tests.fitting import labels, scoring

    results = {search: search.run(work) for search in SEARCHES if not search.wrong_linker}
    runs = labels.labelled({search: (each.csms, each.psms) for search, each in results.items()})
    whole = [run for run in runs if run.search.has_links and not (run.search.trap or run.search.thinned)]
    return runs, {run.search: seen for run in whole if (seen := scoring.observed(run, work))}


def validate_with(model, sample, work):
    """In a new process, which has yet to import the kernels that take their constants from the model."""
    logging.disable(logging.WARNING)
    MODEL.update(model)
    from tests.benchmarks.trapped import SEARCHES
    from tests.benchmarks.trust import can_show_errors, high_counts

    (folder := work / "left_out").mkdir(exist_ok=True)
    own = [search for search in SEARCHES if sample_of(search) == sample and can_show_errors(search)]
    return [high_counts(search, search.run(folder)) for search in own]


def left_out_rows(runs, observations, work):
    for sample in dict.fromkeys(sample_of(run.search) for run in runs):
        others = {search: seen for search, seen in observations.items() if sample_of(search) != sample}
        model = fitted([run for run in runs if sample_of(run.search) != sample], others)
        pairs = sum(
            observations[search][0]["scan"].n_unique() for search in observations.keys() - others.keys()
        )
        if pairs < MIN_PAIRS_TO_RECOMPILE:
            model["scoring"] = MODEL["scoring"]
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield from pool.apply(validate_with, (model, sample, work))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and fail if a constant would change"
    )
    parser.add_argument(
        "--left-out", action="store_true", help="also search each set with a model that lacks it"
    )
    add_work_option(parser)
    options = parser.parse_args()
    if not DATA.is_dir():
        parser.error("the real sets are absent: set ANNIKA_TEST_DATA to their folder")
    logging.disable(logging.WARNING)
    with work_folder(options.work) as work:
        runs, observations = gather(work)
        model = fitted(runs, observations)
        change = max(
            abs(value - MODEL[part].get(name, 0)) for part in model for name, value in model[part].items()
        )
        text = json.dumps(model, indent=2) + "\n"
        print(f"{text}The largest change from {MODEL_FILE.name} is {change:.2f}.", flush=True)
        if options.left_out:
            print_table(
                "Real sets at a stated 1%, each left out of the fit", left_out_rows(runs, observations, work)
            )
    if not options.check:
        MODEL_FILE.write_text(text, encoding="utf-8")
    return options.check and change > SAME_WEIGHT
