rule replay:
    """Replay one trace through the queue."""
    input:
        sweep.inputs("replay"),
    output:
        "results/queue/traces/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)


rule queue:
    """Solve the queues of a block of models, and score them."""
    input:
        sweep.inputs("queue"),
    output:
        "results/queue/models/{label}-{key}.nc",
    run:
        sweep.run(rule, wildcards)
