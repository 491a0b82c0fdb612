rule merge:
    """Gather all cells into this sweep's own grid file."""
    input:
        references=stored(rules.replay.output.reference, each=sweep.plan.references),
        scores=stored(rules.queue.output.scores, each=sweep.plan.scores),
        metrics=stored(rules.metric.output.figures, each=sweep.plan.metrics),
    output:
        sweep="results/sweeps/sweep-{merge}.nc",
        # Seconds differ from run to run, and so stay out of the grid.
        times="results/times/times.{merge}.npz",
    log:
        "results/logs/merge/sweep.{merge}.log",
    benchmark:
        "results/benchmarks/merge/sweep.{merge}.tsv"
    localrule: True
    params:
        # The whole config, and the place of each input in the grid.
        settings=sweep.settings("merge"),
    run:
        stages.merge(
            **input,
            key=wildcards.merge,
            output=output.sweep,
            times=output.times,
            log=log,
            **params.settings,
        )


rule figures:
    """Draw the best models' figures, for the report and for MLflow."""
    input:
        sweep=stored(rules.merge.output.sweep),
    output:
        figures="results/figures/figures-{figures}.{merge}.zip",
    log:
        "results/logs/figures/figures-{figures}.{merge}.log",
    benchmark:
        "results/benchmarks/figures/figures-{figures}.{merge}.tsv"
    localrule: True
    run:
        stages.figures(input.sweep, output=output.figures, log=log)


# The remaining files have fixed names. A receipt says which sweep they belong to.
rule publish:
    """Make this sweep the current one: its grid, its tables and its best models."""
    input:
        sweep=stored(rules.merge.output.sweep, each=sweep.plan.keys),
    output:
        grid="results/grid.nc",
        leaderboard="results/leaderboard.csv",
        summary="results/summary.csv",
        receipt=sweep.receipt("publish"),
    log:
        "results/logs/publish.log",
    benchmark:
        "results/benchmarks/publish.tsv"
    localrule: True
    run:
        stages.publish(
            input.sweep,
            output.grid,
            output.leaderboard,
            output.summary,
            output=output.receipt,
            log=log,
        )


rule best:
    """One trace's best model, for a rule or a command line that asks for it by name."""
    input:
        grid=rules.publish.output.grid,
    output:
        model="results/best/{name}.json",
    log:
        "results/logs/best/{name}.log",
    benchmark:
        "results/benchmarks/best/{name}.tsv"
    localrule: True
    run:
        stages.best(input.grid, output=output.model, log=log)


rule report_page:
    """Write the report, which links to the leaderboard and the best models."""
    input:
        grid=branch(
            sweep.is_current("report"),
            then=ancient("results/grid.nc"),
            otherwise="results/grid.nc",
        ),
        figures=stored(rules.figures.output.figures, each=sweep.plan.keys),
        times=stored(rules.merge.output.times, each=sweep.plan.keys),
    output:
        page="results/report.html",
        receipt=sweep.receipt("report"),
    log:
        "results/logs/report.log",
    benchmark:
        "results/benchmarks/report.tsv"
    localrule: True
    run:
        stages.report(
            input.grid, input.figures, input.times, output.page, output=output.receipt, log=log
        )


rule track:
    """Log the sweep to MLflow. It runs locally, since compute nodes often reach no server."""
    input:
        sweep=stored(rules.merge.output.sweep, each=sweep.plan.keys),
        figures=stored(rules.figures.output.figures, each=sweep.plan.keys),
        times=stored(rules.merge.output.times, each=sweep.plan.keys),
    output:
        receipt=sweep.receipt("track"),
    log:
        "results/logs/track.log",
    benchmark:
        "results/benchmarks/track.tsv"
    localrule: True
    run:
        # `tracking` is not among the params, which Snakemake stores: it may hold a password.
        stages.track(**input, to=sweep.plan.destination, output=output.receipt, log=log)
