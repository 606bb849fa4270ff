# DSSO as MS Annika's manual describes it: routed spectra, doublets only, no rescoring, decoys alone.
version: 2
common:
  linker: DSSO
  ms1_tolerance: 10 ppm
  ms2_tolerance: 20 ppm
  max_precursor_offset: 3
  n_terminal_links: true
nodes:
  spectra: {type: spectrum_reader}
  database:
    type: protein_database
    params:
      enzyme: trypsin
      missed_cleavages: 3
      min_length: 5
      max_length: 40
      fixed_modifications: [Carbamidomethyl (C)]
      variable_modifications: [Oxidation (M)]
  detector:
    type: detector
    inputs: {spectra: spectra}
    params: {doublet_selection: combined}
  search:
    type: search
    inputs: {spectra: detector.crosslink_spectra, database: database}
    params: {rescue: false, protein_priors: false, unexpected_modifications: "off"}
  linear:
    type: linear_search
    inputs: {spectra: detector.other_spectra, database: database}
  validator:
    type: validator
    inputs: {csms: search, psms: [search.psms, linear]}
    params: {high_fdr: 0.01, medium_fdr: 0.05, separate_intra_inter: true, use_pep: false}
  xiview:
    type: xiview_exporter
    inputs: {results: validator}
  mzid:
    type: mzid_exporter
    inputs: {results: validator}
  report:
    type: report
    inputs: {results: validator}
