rule representation:
    """Optimise the PH's representation with one method, for a block of delta_rate values."""
    input:
        trace=TRACE,
        ph=stored(rules.ph.output.ph),
    output:
        forms="results/representation/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}.nc",
    log:
        "results/logs/representation/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}.log",
    benchmark:
        "results/benchmarks/representation/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # This block of `delta_rates`, and the keys of `representation` that the method uses.
        settings=sweep.settings("representation"),
    run:
        stages.representation(
            input.trace,
            input.ph,
            wildcards.method,
            output=output.forms,
            log=log,
            **params.settings,
        )
