version: 1
description: Every setting of a run, as annika recorded it.
common:
  linker: &linker
    name: DSSO
    bridge: C6H6O3S
    sites: [K, Protein N-term]
    second_sites:
    stubs: {A: C3H2O, T: C3H2OS, S: C3H4O2S}
    stub_pairs:
    - [A, T]
    - [A, S]
    mono_links: {water: C6H8O4S, ammonia: C6H9NO3S, tris: C10H17NO6S}
    diagnostic_ions: [138.0913, 155.1179, 170.0634, 187.09]
    xlmod: '02126'
  ms1_tolerance: &ms1_tolerance 10 ppm
  ms2_tolerance: &ms2_tolerance 20 ppm
  max_precursor_offset: &max_precursor_offset 3
  n_terminal_links: &n_terminal_links true
  extra_doublet_distances: &extra_doublet_distances []
nodes:
  spectra:
    type: spectrum_reader
    inputs: {}
    params:
      paths: [spectra.mgf]
      batch_size: 1000
      min_assumed_charge: 2
      max_assumed_charge: 6
      trust_charges: true
      activation: HCD
      ms3_window_minutes: 5.0
  database:
    type: protein_database
    inputs: {}
    params:
      paths: [proteins.fasta]
      contaminants: []
      enzyme: [trypsin]
      specificity: full
      missed_cleavages: 3
      min_length: 5
      max_length: 40
      fixed_modifications: [Carbamidomethyl (C)]
      variable_modifications: [Oxidation (M)]
      max_variable_modifications: 2
      labels: {}
      decoys: true
      monoisotopic: true
      heavy_label: null
      max_memory_gb: null
  calibrator:
    type: calibrator
    inputs:
      spectra: [spectra.spectra]
      database: [database.database]
    params:
      prefix: ''
      survey_tolerance: 50 ppm
  detector:
    type: detector
    inputs:
      spectra: [calibrator.spectra]
    params:
      linker: *linker
      ms1_tolerance: *ms1_tolerance
      ms2_tolerance: *ms2_tolerance
      max_precursor_offset: *max_precursor_offset
      n_terminal_links: *n_terminal_links
      extra_doublet_distances: *extra_doublet_distances
      prefix: ''
      doublet_selection: combined
      top_doublets: 3
      top_evidence: 5
      min_charge: 0
      diagnostic_ions: null
      theoretical_ms1_peaks: true
      monoisotopic: true
      persist_doublets: false
  search:
    type: search
    inputs:
      spectra: [detector.crosslink_spectra, detector.other_spectra]
      database: [database.database]
    params:
      linker: *linker
      ms1_tolerance: *ms1_tolerance
      ms2_tolerance: *ms2_tolerance
      max_precursor_offset: *max_precursor_offset
      n_terminal_links: *n_terminal_links
      extra_doublet_distances: *extra_doublet_distances
      equal_sequence_penalty: 1.0
      max_rank: 3
      max_mono_links: 1
      rescue: true
      approach: ms2
      ms3_tolerance: 0.5 Da
      precursor_selection: parent
      create_ms2_spectra: true
      boost: 20.0
      isotope_tolerance: 0.01
      max_intensity_difference: 0.3
      max_precursor_charge: 4
  refiner:
    type: refiner
    inputs:
      csms: [search.csms]
      psms: [search.psms]
      spectra: [detector.crosslink_spectra, detector.other_spectra]
      database: [database.database]
    params: {}
  rescorer:
    type: rescorer
    inputs:
      csms: [refiner.csms]
    params:
      learn: true
      pool_sites: true
      seed: 0
  validator:
    type: validator
    inputs:
      csms: [rescorer.csms]
      psms: [refiner.psms]
    params:
      prefix: ''
      high_fdr: 0.01
      medium_fdr: 0.05
      estimator: all_decoys
      separate_intra_inter: true
      group_by: protein_position
      delta_cn: 1.0
      min_peptide_score: 0.0
      top_csms: 1
      use_pep: true
      include_decoys: false
  xiview:
    type: xiview_exporter
    inputs:
      results: [validator.results]
    params:
      prefix: ''
      confidence: high
      links_only: false
  mzid:
    type: mzid_exporter
    inputs:
      results: [validator.results]
    params:
      prefix: ''
      confidence: high
      passing_only: false
  structure:
    type: structure_mapper
    inputs:
      results: [validator.results]
    params:
      prefix: ''
      paths: []
      max_distance: null
      confidence: high
  quantifier:
    type: quantifier
    inputs:
      results: [validator.results]
    params:
      prefix: ''
      design: []
      match_between_runs: true
      transfer_fdr: 0.01
      normalise: true
      impurities: []
      confidence: high
  report:
    type: report
    inputs:
      results: [validator.results]
      distances: [structure.distances]
      quantities: [quantifier.quantities]
    params:
      prefix: ''
