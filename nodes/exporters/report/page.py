"""Templates, styles, scripts and data, joined into one file that may load nothing else."""

from base64 import b64encode
from hashlib import sha256
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

ASSETS = Path(__file__).parent / "assets"
# In the order in which they build on one another.
SCRIPTS = (
    *("dom", "links", "scans", "sequences", "spectrum", "viewer", "table", "map", "proteins"),
    *("camera", "network", "structure", "main"),
)


def render(data: dict[str, Any], **values: Any) -> str:
    """`data` is for the scripts, `values` for the templates."""
    scripts = [_asset(f"{name}.js") for name in SCRIPTS]
    if data["quantities"]:
        scripts.append(_asset("changes.js"))
    if data["charts"]:  # last, so that the rest of the page works while the library is parsed
        scripts += [_plotly_js(), _asset("charts.js")]
    if data["structures"]:
        scripts.append(_asset("3Dmol-min.js"))
    templates = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters["thousands"] = "{:,}".format
    templates.filters["percent"] = lambda fraction: f"{100 * fraction:g}%"
    return templates.get_template("report.html").render(
        data=data,
        scripts=scripts,
        styles=_asset("report.css") + _asset("changes.css"),
        policy=_security_policy(scripts),
        **values,
    )


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _plotly_js() -> str:
    """Found without importing plotly, whose Python side is slow to load and is not needed."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


def _security_policy(scripts: list[str]) -> str:
    """No network, and no script but ours. plotly.js sets styles, and saves a chart by way of an image."""
    hashes = " ".join(f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'" for text in scripts)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
