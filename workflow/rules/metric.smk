rule metric:
    """Compute one of the user's own metrics for a block of models."""
    input:
        trace=TRACE,
        models=stored(MODELS),
    output:
        figures="results/metric/{trace}/{stage}/{model}.{ingest}-{steps}-{metric}.nc",
    log:
        "results/logs/metric/{trace}/{stage}/{model}.{ingest}-{steps}-{metric}.log",
    benchmark:
        "results/benchmarks/metric/{trace}/{stage}/{model}.{ingest}-{steps}-{metric}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # One entry of `metrics`, with the content of its files.
        settings=sweep.settings("metric"),
    run:
        stages.metric(**input, output=output.figures, log=log, **params.settings)
