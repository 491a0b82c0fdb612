# Run one fitter that has no delta_rate, at one order.
rule fit:
    input:
        sweep.inputs("fit"),
    output:
        "results/fit/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("fit"),
        runtime=sweep.minutes("fit"),
    run:
        sweep.run(rule, wildcards)
