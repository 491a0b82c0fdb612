rule d1:
    """Fit D1 to a block of representations."""
    input:
        trace=TRACE,
        forms=stored(rules.representation.output.forms),
    output:
        models="results/d1/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}-{d1}.nc",
    log:
        "results/logs/d1/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}-{d1}.log",
    benchmark:
        "results/benchmarks/d1/{trace}/order-{order}/{method}/block-{block}.{ingest}-{ph}-{representation}-{d1}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # The config's section `d1`.
        settings=sweep.settings("d1"),
    run:
        stages.d1(input.trace, input.forms, output=output.models, log=log, **params.settings)
