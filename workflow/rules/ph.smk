rule ph:
    """Fit a PH of one order to the gaps."""
    input:
        trace=TRACE,
    output:
        ph="results/ph/{trace}/order-{order}.{ingest}-{ph}.nc",
    log:
        "results/logs/ph/{trace}/order-{order}.{ingest}-{ph}.log",
    benchmark:
        "results/benchmarks/ph/{trace}/order-{order}.{ingest}-{ph}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # `ph` and `seed`, or the PH that is given for this trace and order.
        settings=sweep.settings("ph"),
    run:
        stages.ph(input.trace, int(wildcards.order), output=output.ph, log=log, **params.settings)
