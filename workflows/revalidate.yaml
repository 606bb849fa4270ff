# CSM tables, annika's or MS Annika's, merged and validated anew without a search.
version: 2
nodes:
  csms: {type: csm_reader}
  validator:
    type: validator
    inputs: {csms: csms, psms: csms.psms}
    params: {high_fdr: 0.01, medium_fdr: 0.05, separate_intra_inter: true}
  xiview:
    type: xiview_exporter
    inputs: {results: validator}
    params: {links_only: true}
  structure:
    type: structure_mapper
    inputs: {results: validator}
  paper:
    type: paper
    inputs: {results: validator, distances: structure}
  report:
    type: report
    inputs: {results: validator, distances: structure}
