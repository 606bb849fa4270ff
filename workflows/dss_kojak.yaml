# As dss, and also Kojak's summary table, its Percolator files and pepXML.
version: 2
common:
  linker: DSS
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
  search:
    type: two_pass_search
    inputs: {spectra: spectra, database: database}
    params: {top_count: 10, protein_priors: false, unexpected_modifications: "off"}
  rescorer:
    type: rescorer
    inputs: {csms: search}
  validator:
    type: validator
    inputs: {csms: rescorer, psms: search.psms}
    params: {high_fdr: 0.01, medium_fdr: 0.05, separate_intra_inter: true}
  kojak:
    type: kojak_exporter
    inputs: {csms: search, psms: search.psms}
  percolator:
    type: percolator_exporter
    inputs: {csms: search, psms: search.psms}
  pepxml:
    type: pepxml_exporter
    inputs: {csms: search, psms: search.psms}
  xiview:
    type: xiview_exporter
    inputs: {results: validator}
  mzid:
    type: mzid_exporter
    inputs: {results: validator}
  report:
    type: report
    inputs: {results: validator}
