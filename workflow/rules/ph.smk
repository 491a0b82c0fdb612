rule ph:
    """Fit a PH of one order to one trace."""
    input:
        sweep.inputs("ph"),
    output:
        "results/ph/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
