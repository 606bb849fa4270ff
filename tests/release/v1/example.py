import annika

workflow = annika.Workflow.load("dsso_ms2", {"linker": "DSSO", "search.ms2_tolerance": "15 ppm"})
result = workflow.run("simulated/spectra.mgf", fasta="simulated/proteins.fasta", out="results")
print(result.crosslinks.filter(confidence="high"))
