  xifdr:
    type: xifdr_exporter
    inputs: {results: validator}
  tables:
    type: annika_table_exporter
    inputs: {results: validator}
    params: {confidence: high}
  restraints:
    type: restraint_exporter
    inputs: {results: validator}
    params: {formats: [alphalink2, chai1]}
  kojak:
    type: kojak_exporter
    inputs: {csms: search, psms: search.psms}
  counter:
    type: link_counter
    inputs: {results: validator}
    params: {confidence: medium}
  surveyor:
    type: surveyor
    inputs: {results: validator}
  shifter:
    type: shifter
    inputs: {spectra: calibrator, csms: refiner}
