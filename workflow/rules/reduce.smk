# Reduce a block of fitted models.
rule reduce:
    input:
        sweep.inputs("reduce"),
    output:
        "results/reduce/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("reduce"),
        runtime=sweep.minutes("reduce"),
    run:
        sweep.run(rule, wildcards)
