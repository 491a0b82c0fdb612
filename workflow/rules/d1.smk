# Fit D1 to a block of representations.
rule d1:
    input:
        sweep.inputs("d1"),
    output:
        "results/d1/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("d1"),
        runtime=sweep.minutes("d1"),
    run:
        sweep.run(rule, wildcards)
