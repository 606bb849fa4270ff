"""Small runs and installed plug-ins, for the tests of each release."""

import shutil
import sys

from annika.simulation import Settings, assess, simulate

# What to simulate for each workflow that both releases shipped.
SIMULATED = {
    "dsbso_ms2": {"linker": "DSBSO"},
    "dsbso_ms2_ms3": {"linker": "DSBSO", "acquisition": "ms3_ion_trap"},
    "dsbu_ms2": {"linker": "DSBU"},
    "dss": {"linker": "DSS"},
    "dss_15n": {"linker": "DSS", "homodimer": True},
    "dss_kojak": {"linker": "DSS"},
    "dsso_ms2": {},
    "dsso_ms2_classic": {},
    "dsso_ms2_ms3": {"acquisition": "ms3_ion_trap"},
}


def small_run(folder, **settings):
    return simulate(Settings(spectra=120, proteins=8, **settings), folder)


def true_csms(files, result):
    return assess(files.truth, csms=result.csms).filter(link_type="all")["true"].item()


def install(folder, monkeypatch, modules, **node_types):
    """Leaves what pip would for a package of these files, with an entry point for each node type."""
    info = folder / "site/outside-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: outside\nVersion: 1\n")
    points = [f"{name} = {place}" for name, place in node_types.items()]
    (info / "entry_points.txt").write_text("\n".join(["[annika.nodes]", *points]))
    for module in modules:
        shutil.copy(module, info.parent)
        monkeypatch.delitem(sys.modules, module.stem, raising=False)
    monkeypatch.syspath_prepend(info.parent)
