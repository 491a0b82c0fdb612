# Reduce a block of fitted models.
rule reduce:
    input:
        sweep.inputs("reduce"),
    output:
        "results/reduce/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
