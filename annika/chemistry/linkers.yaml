# Presets, in the format that users write in a workflow. `aliases` are other reagents that leave the
# same bridge, each with its own XLMOD number if it has one.
- name: DSSO
  bridge: C6H6O3S
  sites: [K, Protein N-term]
  stubs: {A: C3H2O, T: C3H2OS, S: C3H4O2S}
  stub_pairs: [[A, T], [A, S]]
  mono_links: {water: C6H8O4S, ammonia: C6H9NO3S, tris: C10H17NO6S}
  diagnostic_ions: [138.0913, 155.1179, 170.0634, 187.0900]
  xlmod: "02126"
- name: DSBU
  aliases: {BuUrBu: }
  bridge: C9H12N2O3
  sites: [K, Protein N-term]
  stubs: {Bu: C4H7NO, BuUr: C5H5NO2}
  stub_pairs: [[Bu, BuUr]]
  mono_links: {water: C9H14N2O4, ammonia: C9H15N3O3, tris: C13H23N3O6}
  diagnostic_ions: [169.1335, 195.1128]
  xlmod: "02120"
- name: DSBSO # as it is after acid has removed the enrichment tag
  aliases: {azide-A-DSBSO: }
  bridge: C11H16O6S2
  sites: [K, Protein N-term]
  stubs: {A: C3H2O, T: C8H12O4S2, S: C8H14O5S2}
  stub_pairs: [[A, T], [A, S]]
  mono_links: {water: C11H18O7S2, ammonia: C11H19NO6S2, tris: C15H27NO9S2}
  diagnostic_ions: [138.0913, 155.1179]
  xlmod: "02222"
- name: CDI # its mono-links are unstable
  bridge: COH-2
  sites: [K, Protein N-term]
  stubs: {amine: 0, isocyanate: COH-2}
  stub_pairs: [[amine, isocyanate]]
  xlmod: "02036"
- &dss
  name: DSS
  bridge: C8H10O2
  sites: [K, Protein N-term]
  mono_links: {water: C8H12O3, ammonia: C8H13NO2, tris: C12H21NO5}
  xlmod: "02001"
- <<: *dss
  name: BS3
  aliases: {DSS/BS3: , sulfo-DSS: }
  xlmod: "02000"
- name: DSG
  aliases: {BS2G: "02005"}
  bridge: C5H4O2
  sites: [K, Protein N-term]
  mono_links: {water: C5H6O3, ammonia: C5H7NO2, tris: C9H15NO5}
  xlmod: "02006"
- name: PhoX
  aliases: {DSPP: }
  bridge: C8H3O5P
  sites: [K, Protein N-term]
  mono_links: {water: C8H5O6P, ammonia: C8H6NO5P, tris: C12H14NO8P}
  xlmod: "02258"
- name: EDC
  aliases: {DMTMM: "02208", EDC/NHS: , EDC/sulfo-NHS: }
  bridge: H-2O-1
  sites: [K, Protein N-term]
  second_sites: [D, E, Protein C-term]
  xlmod: "02010"
- name: SDA
  aliases: {sulfo-SDA: "02136", NHS-diazirine: }
  bridge: C5H6O
  sites: [K, Protein N-term]
  second_sites: [any]
  stubs: {O: 0, S: C5H6O}
  stub_pairs: [[O, S]]
  mono_links: {water: C5H8O2, alkene: C5H6O}
  xlmod: "02134"
- name: ADH
  bridge: C6H10N4
  sites: [D, E, Protein C-term]
  mono_links: {water: C6H12N4O}
  xlmod: "02059"
- name: DHSO
  bridge: C6H10N4OS
  sites: [D, E, Protein C-term]
  stubs: {A: C3H4N2, T: C3H4N2S, S: C3H6N2OS}
  stub_pairs: [[A, T], [A, S]]
  mono_links: {water: C6H12N4O2S}
  xlmod: "02226"
- name: BS3-d4
  aliases: {DSS-d4: "02002"}
  bridge: C8H6D4O2
  sites: [K, Protein N-term]
  mono_links: {water: C8H8D4O3, ammonia: C8H9D4NO2, tris: C12H17D4NO5}
  xlmod: "02004"
- name: DSS-d12
  aliases: {BS3-d12: "02063"}
  bridge: C8H-2D12O2
  sites: [K, Protein N-term]
  mono_links: {water: C8D12O3, ammonia: C8HD12NO2, tris: C12H9D12NO5}
  xlmod: "02003"
- name: DSBU-d12
  aliases: {BuUrBu-d12: }
  bridge: C9D12N2O3
  sites: [K, Protein N-term]
  stubs: {Bu: C4HD6NO, BuUr: C5H-1D6NO2}
  stub_pairs: [[Bu, BuUr]]
  mono_links: {water: C9H2D12N2O4, ammonia: C9H3D12N3O3, tris: C13H11D12N3O6}
  diagnostic_ions: [175.1712, 201.1505]
- name: disulfide
  bridge: H-2
  sites: [C]
- name: dityrosine
  bridge: H-2
  sites: ["Y"]
- name: BPA # p-benzoyl-L-phenylalanine, written as X. Its carbonyl inserts into a C-H bond, so no atom is lost
  aliases: {pBpa: }
  bridge: 0
  sites: [X]
  second_sites: [any]
