// The crosslinks and proteins, as the table, the map and the viewer use them.
"use strict";

const CONFIDENCES = ["high", "medium", "low"];
const PROTEINS = new Map(
  DATA.proteins.map(([name, length, description]) => [name, { name, length, description, inFasta: true }]),
);

/** A protein that no FASTA file holds is as long as its linked peptides reach. */
function proteinReaching(name, residue) {
  if (!PROTEINS.has(name)) PROTEINS.set(name, { name, length: 1, description: "", inFasta: false });
  const protein = PROTEINS.get(name);
  protein.length = Math.max(protein.length, residue);
  return protein;
}

/** One peptide of a link, with every place that it has in the proteins. */
function linkEnd(row, side) {
  const [peptide, site] = [row[`peptide_${side}`], row[`link_${side}`]];
  const positions = (row[`protein_link_${side}`] ?? "").split(";");
  const names = row[`proteins_${side}`] ? row[`proteins_${side}`].split(";") : [];
  const places = names.map((name, index) => {
    const position = Number(positions[index]) || null;
    const protein = proteinReaching(name, position ? position + peptide.length - site : 1);
    return { protein, position, residue: peptide[site - 1] };
  });
  // The residues that may hold the link, each by its distance from the stated one.
  const shifts = row[`possible_links_${side}`]?.split(";").map((at) => at - positions[0]) ?? [0];
  const unclear = shifts.some(Boolean);
  const modified = row[`modified_${side}`] ?? peptide;
  return { peptide, site, places, shifts, unclear, modified, score: row[`score_${side}`] };
}

/** Where the map draws a link: at each peptide's first place, or for an intra link in one protein. */
function drawnPlaces([a, b]) {
  for (const place of a.places) {
    const other = b.places.find(({ protein }) => protein === place.protein);
    if (other) return [place, other];
  }
  return [a.places[0], b.places[0]];
}

const placeName = ({ protein, position, residue }) =>
  protein.name + (position ? ` ${residue}${position}` : "");

/** The residues that may hold one end of a link, as they are numbered in the protein of this place. */
const possibleSites = (end, { position }) =>
  end.shifts.map((shift) => `${end.peptide[end.site - 1 + shift]}${position + shift}`).join(", ");

const LINKS = records(DATA.links).map((link) => {
  link.ends = [linkEnd(link, "a"), linkEnd(link, "b")];
  link.drawn = drawnPlaces(link.ends);
  link.ambiguous = link.ends.some((end) => end.places.length > 1);
  link.unclear = link.ends.some((end) => end.unclear);
  link.spans = new Map(); // by structure
  return link;
});
for (const structure of DATA.structures) {
  for (const span of structure.spans) LINKS[span.link]?.spans.set(structure, span);
}

/** Loop-links, each at its peptide's first place. */
const LOOPS = records(DATA.loops).map((loop) => {
  const end = (side) => linkEnd({ ...loop, [`peptide_${side}`]: loop.peptide, [`proteins_${side}`]: loop.proteins }, side);
  const ends = [end("a"), end("b")];
  return { ...loop, drawn: drawnPlaces(ends), ambiguous: ends[0].places.length > 1, link_type: "loop" };
});

/** A link's distance on one structure, in words. */
const spanText = ({ residues, distance, status, shortest, unsure }) =>
  `${residues.join(" to ")}: ${distance.toFixed(1)} Å, ${status}` +
  (shortest !== null && shortest < distance ? `; ${shortest.toFixed(1)} Å at other possible sites` : "") +
  (unsure ? "; the model is unsure there" : "");

function linksDownTo(confidence, links = LINKS) {
  const allowed = CONFIDENCES.slice(0, CONFIDENCES.indexOf(confidence) + 1);
  return links.filter((link) => allowed.includes(link.confidence));
}

/** A test of whether a text holds every word that was typed. */
function wordFilter(typed) {
  const words = typed.toLowerCase().split(/\s+/).filter(Boolean);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}
