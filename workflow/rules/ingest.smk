rule ingest:
    """Read one trace with any service times and classes, or draw it from a model.

    Its file is no input: the key holds a hash of its content, and its path may hold braces.
    """
    output:
        gaps="results/ingest/{trace}/gaps.{ingest}.nc",
    log:
        "results/logs/ingest/{trace}/gaps.{ingest}.log",
    benchmark:
        "results/benchmarks/ingest/{trace}/gaps.{ingest}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # The config's entry for this trace, and `holdout`.
        settings=sweep.settings("ingest"),
    run:
        stages.ingest(output=output.gaps, log=log, **params.settings)


# The output of `ingest`, `window` or `cycle`. For the rules that follow, the wildcard `ingest` is
# the key of whichever of the three came last.
TRACE = stored("results/{made_by}/{trace}/gaps.{key}.nc", each=sweep.trace_before)


rule window:
    """Cut out one stretch to be fitted, and the next to be scored."""
    input:
        trace=TRACE,
    output:
        gaps="results/window/{trace}/gaps.{window}.nc",
    log:
        "results/logs/window/{trace}/gaps.{window}.log",
    benchmark:
        "results/benchmarks/window/{trace}/gaps.{window}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # The window's number, and the trace's `windows`.
        settings=sweep.settings("window"),
    run:
        stages.window(input.trace, output=output.gaps, log=log, **params.settings)


rule cycle:
    """Take the clock out of a trace. The best models get it back."""
    input:
        trace=TRACE,
    output:
        gaps="results/cycle/{trace}/gaps.{cycle}.nc",
    log:
        "results/logs/cycle/{trace}/gaps.{cycle}.log",
    benchmark:
        "results/benchmarks/cycle/{trace}/gaps.{cycle}.tsv"
    resources:
        mem_mb=sweep.memory,
        runtime=sweep.minutes,
    params:
        # The trace's `cycle`.
        settings=sweep.settings("cycle"),
    run:
        stages.cycle(input.trace, output=output.gaps, log=log, **params.settings)
