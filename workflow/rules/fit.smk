rule fit:
    """Run one of the fitters that have no delta_rate, at one order."""
    input:
        trace=TRACE,
    output:
        models="results/fit/{trace}/order-{order}/{method}.{ingest}-{fit}.nc",
    log:
        "results/logs/fit/{trace}/order-{order}/{method}.{ingest}-{fit}.log",
    benchmark:
        "results/benchmarks/fit/{trace}/order-{order}/{method}.{ingest}-{fit}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # Its entry in the registry and in `fitter_options`, and `seed` and `service` if it uses them.
        settings=sweep.settings("fit"),
    run:
        stages.fit(input.trace, wildcards.method, output=output.models, log=log, **params.settings)
