# Replay one trace through the queue.
rule replay:
    input:
        sweep.inputs("replay"),
    output:
        "results/queue/traces/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("replay"),
        runtime=sweep.minutes("replay"),
    run:
        sweep.run(rule, wildcards)


# Solve the queues of a block of models, and score them.
rule queue:
    input:
        sweep.inputs("queue"),
    output:
        "results/queue/models/{label}-{key}.nc",
    resources:
        mem_mb=sweep.memory("queue"),
        runtime=sweep.minutes("queue"),
    run:
        sweep.run(rule, wildcards)
