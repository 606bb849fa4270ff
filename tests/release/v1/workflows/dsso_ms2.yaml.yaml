# DSSO, MS2 only (stepped HCD, CID, ETD or EThcD).
version: 1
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
    inputs:
      spectra: [detector.crosslink_spectra, detector.other_spectra]
      database: database
    params: {approach: ms2, rescue: true}
  rescorer:
    type: rescorer
    inputs: {csms: search}
  validator:
    type: validator
    inputs: {csms: rescorer, psms: search.psms}
    params: {high_fdr: 0.01, medium_fdr: 0.05, separate_intra_inter: true}
