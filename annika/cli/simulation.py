"""The commands that simulate a run."""

import inspect
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from annika import simulation
from annika.cli.display import print_table, showing_progress
from annika.cli.options import Out, new_app
from annika.cli.summary import print_summary
from annika.simulation.experiment_settings import ExperimentSettings
from annika.workflow import Workflow
from annika.workflow.planning.document import Entry
from annika.workflow.planning.validation import alternatives, validated

DEMO_SPECTRA = 1500  # enough links for an FDR of 1% to mean something, and searched in seconds
DEMO_FDR = 0.01
_LEVELS = {"csms": "CSMs", "crosslinks": "Crosslinks", "protein_pairs": "Protein pairs"}


def run_demo(out: Path) -> None:
    print(f"Simulating {DEMO_SPECTRA:,} spectra of a DSSO run, and searching them with dsso_ms2.", flush=True)
    with showing_progress() as progress:
        files = simulation.simulate(simulation.Settings(spectra=DEMO_SPECTRA), out / "input")
        result = Workflow.load("dsso_ms2").run(files.spectra, files.fasta, out, progress=progress)
    print_summary(result)
    tables = {level: getattr(result, level) for level in _LEVELS}
    counts = simulation.assess(files.truth, fdr=DEMO_FDR, **tables).filter(link_type="all")
    print(f"\nAgainst the known answers of this simulated run, at {DEMO_FDR:.0%} FDR:")
    rows = counts.select("level", "present", "true", "false").rows()
    print_table([("", "known", "found", "wrong"), *((_LEVELS[level], *numbers) for level, *numbers in rows)])


def simulate_app(purpose: str) -> typer.Typer:
    """A command with a flag for each of the simulator's settings."""

    def simulate(out: Path, **flags: str | bool | None) -> None:
        here = Entry(None, "annika simulate", Path.cwd())
        given = {
            name: Entry(value, _flag(name), here.folder) for name, value in flags.items() if value is not None
        }
        settings = validated(ExperimentSettings, Entry(given, here.place, here.folder), "")
        if settings.replicates:
            from annika.simulation.experiment import simulate_experiment

            runs, fasta, design, ratios = simulate_experiment(settings, out)
            listed = [("Runs:", f"{len(runs)} in {out}"), ("Proteins:", fasta), ("Design:", design)]
            print_table([*listed, ("Known answers:", ratios)])
            return
        files = simulation.simulate(settings, out)
        print_table(
            [("Spectra:", files.spectra), ("Proteins:", files.fasta), ("Known answers:", files.truth)]
        )

    kind = inspect.Parameter.KEYWORD_ONLY
    parameters = [inspect.Parameter("out", kind, default=Path("simulated"), annotation=Out)]
    parameters += [
        inspect.Parameter(name, kind, default=None, annotation=_option(name))
        for name in ExperimentSettings.model_fields
    ]
    simulate.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    simulate.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = new_app()
    app.command(help=purpose)(simulate)
    return app


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _option(name: str) -> Any:
    """Values stay text, so that the settings' own checks explain a wrong one."""
    field = ExperimentSettings.model_fields[name]
    if field.annotation is bool:
        return Annotated[bool | None, typer.Option(_flag(name), help=field.description)]
    kind = next(alternatives(field.annotation))
    metavar = "|".join(get_args(kind)) if get_origin(kind) is Literal else kind.__name__.upper()
    default = f"{field.default:.3g}" if isinstance(field.default, float) else field.default
    text = f"{field.description}" + ("" if default is None else f" [default: {default}]")
    return Annotated[str | None, typer.Option(_flag(name), metavar=metavar, help=text)]
