rule replay:
    """Replay one trace through the queue, and measure what its models are scored against."""
    input:
        trace=TRACE,
    output:
        reference="results/queue/traces/{trace}/replay.{ingest}-{replay}.nc",
    log:
        "results/logs/queue/traces/{trace}/replay.{ingest}-{replay}.log",
    benchmark:
        "results/benchmarks/queue/traces/{trace}/replay.{ingest}-{replay}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # `utilizations`, and one of the `queues` or else `service`.
        settings=sweep.settings("replay"),
    run:
        stages.replay(input.trace, output=output.reference, log=log, **params.settings)


rule queue:
    """Solve the queues of a block of models, and score them against the replay."""
    input:
        trace=TRACE,
        reference=stored(rules.replay.output.reference),
        models=stored(MODELS),
    output:
        scores="results/queue/models/{trace}/{stage}/{model}.{ingest}-{steps}-{replay}-{queue}.nc",
    log:
        "results/logs/queue/models/{trace}/{stage}/{model}.{ingest}-{steps}-{replay}-{queue}.log",
    benchmark:
        "results/benchmarks/queue/models/{trace}/{stage}/{model}.{ingest}-{steps}-{replay}-{queue}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # `utilizations`, and that queue's `precision` and `time_limit`.
        settings=sweep.settings("queue"),
    run:
        stages.queue(**input, output=output.scores, log=log, **params.settings)
