# Fit a PH of one order to one trace.
rule ph:
    input:
        sweep.inputs("ph"),
    output:
        "results/ph/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("ph"),
        runtime=sweep.minutes("ph"),
    run:
        sweep.run(rule, wildcards)
