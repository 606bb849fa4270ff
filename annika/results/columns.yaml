# What the columns of the result tables mean: the source of docs/columns.md and of the workbook's last sheet.
# A name that ends in _a stands for its twin in _b too, and for the name without either.
Proteins and residues:
  proteins_a: Every protein that holds the peptide, or every member of a group. The leading protein comes first
  protein_link_a: The linked residue's position in each of those proteins. For a range, the likeliest of the residues that were searched
  group_a: The leading protein of the protein group that the row is counted under
  genes_a: The proteins' genes, from their FASTA headers
  descriptions_a: The proteins' descriptions, from their FASTA headers
  contaminant: Whether a protein group of the row is a contaminant
  link_type: "`intra`: within one protein group. `inter`: between two"
  site: "`exact`: the row claims its two residues. `range`: it claims only that the link is among the possible ones"
  possible_links_a: The positions in the leading protein that may hold the link. For a range, they hold the true site with 99.7% probability, and may include residues that were not searched
  homomeric: The link needs two copies of one protein
  overlapping: The two peptides share residues, so they come from two copies of the protein
Peptides:
  peptide_a: The sequence. A link shows that of its best match. In annika's searches, a is the heavier peptide
  modified_a: The peptide in ProForma, without the linker, as in `PEPM[Oxidation]K`. A label stands on each of its residues, and a mono-link as a mass
  link_a: The linked residue's position in the peptide, from 1. A link to the N-terminus is on the first residue
  decoy_a: Whether the peptide or protein is a decoy. A decoy carries its target's accession
  heavy_a: Whether the peptide is 15N
  label_a: The name of the peptide's label, `15N`, or empty. A link gathers the CSMs of every label but 15N, and shows its best CSM's
  linker: The name of this match's linker
Confidence:
  score: Higher is better. The FDR is estimated on it, for a CSM together with the other evidence for its link
  pep: Posterior error probability, the chance that the row's peptides (or proteins) are wrong. Empty where decoys alone judge
  q_value: The lowest FDR at which the row is accepted, at the level of its table
  confidence: "`high` up to `high_fdr` (1% by default), `medium` up to `medium_fdr` (5%), else `low`. `rejected` by a decisions file"
  site_probability: The chance that both stated residues are right if the peptides are, from the match that is surest of the link
  site_q_value: The lowest FDR at which the link is accepted if only its two stated residues count as right, even in a range
  decision: A person's verdict from a decisions file, `keep` or `reject`
  note: That person's note
Counts:
  crosslink_id: The link's number in this run. Its CSMs have the same
  csm_count: The link's cross-link spectrum matches (CSMs) of rank 1, whatever their confidence
  psm_count: The loop-link's spectra, whatever their confidence
  crosslink_count: The protein pair's links, whatever their confidence
  accepted_crosslinks: In the workbook, the protein pair's rows in the sheet Links
  linkers: The linkers of the link's accepted CSMs
  files_identified: In how many spectrum files the link has an accepted CSM
  origin: After merging, the table that the match came from
  found_in: After merging, the tables that hold an accepted CSM of the link
  own_peptides: The group's accepted peptides that no other group has
  shared_peptides: The group's accepted peptides that another group has too
  matches: How many peptides of accepted matches are counted under the group
Distances:
  structure: The structure's file. The sheet Links names the one on which the link is shortest
  distance: Between the alpha carbons, in Å. For a range, the shortest between its likely residues
  status: "`satisfied` up to `max_distance`, else `violated`. `unmapped` if the structure lacks a residue"
  max_distance: The longest distance that the linker allows, in Å
  stated_distance: Between the two stated residues, in Å
Spectra:
  spectrum_file: The file of the spectrum. A link shows that of its best match
  spectrum_index: The spectrum's position in its file, from 0
  scan: The scan number, if the file gives one
  rt_minutes: The retention time in minutes
  charge: The precursor's charge
  precursor_mz: The precursor's m/z, as the file states it
  isotope_offset: By how many isotopes the file states the precursor too heavy
  precursor_error_ppm: The observed less the calculated mass, after the isotope offset
  sample: The design's sample that the spectrum belongs to
  condition: The design's condition. In a table of changes, the one that is compared with `reference`
Changes:
  reference: The condition that the row compares with
  corrected_log2_ratio: The link's change beyond that of its proteins, as log2 of condition over reference. Empty where they were not measured
  corrected_p_value: The p-value of that change
  corrected_adjusted_p_value: That p-value, adjusted by the method of Benjamini and Hochberg
  correction_note: Why the corrected columns are empty, such as a protein that was not measured
  log2_ratio: The change of the link's intensity, as log2 of condition over reference. It includes any change of its proteins
  p_value: The p-value of that change
  adjusted_p_value: That p-value, adjusted by the method of Benjamini and Hochberg
  protein_log2_ratio_a: The change of the protein, from its linear peptides
  seen_in: "`both`, `condition only`, `reference only` or `neither`. `inconclusive`: seen on one side, but it could have been missed on the other by chance"
  samples: In how many samples of the condition the link was measured
  reference_samples: In how many samples of the reference it was measured
  identified_samples: In how many samples of the condition the link has an accepted CSM
  identified_reference_samples: In how many samples of the reference it has one
The workbook's settings:
  node: The node's id in the workflow
  type: The node's type
  parameter: The parameter's name. `annika nodes TYPE` explains it
  value: The value that this run used
