# Fit a PH of one order to one trace.
rule ph:
    input:
        sweep.inputs("ph"),
    output:
        "results/ph/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
