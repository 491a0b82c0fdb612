# Read one trace.
rule ingest:
    input:
        sweep.inputs("ingest"),
    output:
        "results/ingest/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
