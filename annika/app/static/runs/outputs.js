// A run's files, to download.
import { address } from "../shared/api.js";
import { size } from "../shared/text.js";
import { html } from "../vendor/libraries.js";

/** What the usual outputs are for, by how their names end, in the order in which people look for them. */
const PURPOSES = Object.entries({
  "results.xlsx": "The tables as one Excel workbook, for a supplement",
  "methods.txt": "A methods paragraph, made from this run's settings",
  "report.html": "The report as one page that opens offline, to send to others",
  "comparison.html": "The comparison as one page that opens offline",
  "comparison.csv": "A row for each residue pair, with the searches that found it",
  "crosslinks.csv": "A row for each link",
  "csms.csv": "A row for each spectrum with a link",
  "protein_pairs.csv": "A row for each pair of proteins",
  "protein_groups.csv": "The proteins that were found, with those that cannot be told from them",
  "loop_links.csv": "Links within one peptide",
  "psms.csv": "Spectra of single peptides, mono-links and loop-links",
  "distances.csv": "The links, measured on the structures",
  ".pml": "Shows the links in PyMOL. Keep the .cif file beside it",
  ".cxc": "Shows the links in ChimeraX. Keep the .cif and .pb files beside it",
  ".cif": "The structure for PyMOL and ChimeraX",
  ".pb": "The links for ChimeraX",
  "changes.csv": "The links' changes between conditions",
  "quantities.csv": "The links' amounts in each sample",
  "msstats.csv": "For MSstats",
  "xiview.csv": "The links for xiView",
  "xiview.mgf": "The spectra for xiView",
  "xiview.fasta": "The proteins for xiView",
  "results.mzid": "For PRIDE",
  "network.graphml": "The protein network, for Cytoscape",
  "quality.csv": "Counts and a diagnosis for each spectrum file",
  "calibration.csv": "The mass errors of each spectrum file",
  "mass_shifts.csv": "Modifications that the spectra show and the settings lacked",
  "decisions.csv": "Your verdicts on links",
  "workflow.yaml": "Every setting of this run",
  "run.json": "Versions, counts and warnings of this run",
  ".parquet": "All matches with their decoys, to validate anew or to merge runs",
  "report.sqlite": "What the workbench shows under Results",
});

/** @param {{files: {name: string, path: string, bytes: number}[]}} props */
export function Files({ files }) {
  const rank = (/** @type {string} */ name) => {
    const place = PURPOSES.findIndex(([ending]) => name.endsWith(ending));
    return place < 0 ? PURPOSES.length : place;
  };
  const row = (/** @type {typeof files[0]} */ { name, path, bytes }) => html`
    <tr key=${name}>
      <td><a href=${address("download", { path })} download>${name}</a></td>
      <td className="muted">${PURPOSES[rank(name)]?.[1]}</td>
      <td className="number muted">${size(bytes)}</td>
    </tr>`;
  return html`
    <div className="scrolls">
      <div className="page">
        <table className="card files">
          <thead><tr><th>Download</th><th>What it holds</th><th className="number">Size</th></tr></thead>
          <tbody>${files.toSorted((one, other) => rank(one.name) - rank(other.name)).map(row)}</tbody>
        </table>
      </div>
    </div>`;
}
