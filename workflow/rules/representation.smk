# Optimise one PH with one method, for a block of delta_rate values.
rule representation:
    input:
        sweep.inputs("representation"),
    output:
        "results/representation/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("representation"),
        runtime=sweep.minutes("representation"),
    run:
        sweep.run(rule, wildcards)
