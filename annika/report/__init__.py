"""The views of a result, which report.html and the workbench share.

The modules here turn a run's results into JSON documents, which `store` keeps in the result folder. The
scripts in assets/ draw them, and ask a data source for each by its name. `page` embeds the documents in one
file; the workbench serves them from the store. assets/types.js describes every document.
"""

from pathlib import Path

ASSETS = Path(__file__).parent / "assets"
