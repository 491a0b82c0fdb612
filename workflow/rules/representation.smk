# Optimise one PH with one method, for a block of delta_rate values.
rule representation:
    input:
        sweep.inputs("representation"),
    output:
        "results/representation/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
