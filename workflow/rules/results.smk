# Gather all cells into this sweep's own grid file.
rule merge:
    input:
        sweep.inputs("merge"),
    output:
        "results/sweeps/{label}-{key}.nc",
    localrule: True
    run:
        sweep.run(rule, wildcards)


# Make it the current grid, with the leaderboard and the best models.
rule publish:
    input:
        sweep.inputs("publish"),
    output:
        sweep.only("publish").output,
        layout.GRID,
        layout.LEADERBOARD,
    localrule: True
    params:
        key=sweep.only("publish").key,
    run:
        sweep.run(rule, wildcards)


# Write the report.
rule report_page:
    input:
        sweep.inputs("report"),
    output:
        sweep.only("report").output,
        layout.REPORT,
    localrule: True
    params:
        key=sweep.only("report").key,
    run:
        sweep.run("report", wildcards)


# The only writer to MLflow. It is local because compute nodes often reach no server.
rule track:
    input:
        sweep.inputs("track"),
    output:
        "results/.receipts/track-{key}.json",
    localrule: True
    run:
        sweep.run(rule, wildcards)
