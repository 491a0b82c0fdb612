# Read one trace.
rule ingest:
    input:
        sweep.inputs("ingest"),
    output:
        "results/ingest/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("ingest"),
        runtime=sweep.minutes("ingest"),
    run:
        sweep.run(rule, wildcards)
