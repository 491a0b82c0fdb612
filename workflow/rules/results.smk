rule merge:
    input:
        sweep.inputs("merge"),
    output:
        "results/sweeps/{label}-{key}.nc",
    """Gather all cells into this sweep's own grid file."""
    localrule: True
    run:
        sweep.run(rule, wildcards)


rule publish:
    input:
        sweep.inputs("publish"),
    output:
        sweep.only("publish").output,
        layout.GRID,
        layout.LEADERBOARD,
    """Make it the current grid, with the leaderboard and the best models."""
    localrule: True
    params:
        key=sweep.only("publish").key,
    run:
        sweep.run(rule, wildcards)


rule track:
    input:
        sweep.inputs("track"),
    output:
        "results/.receipts/track-{key}.json",
    """The only writer to MLflow. It is local because compute nodes often reach no server."""
    localrule: True
    run:
        sweep.run(rule, wildcards)
