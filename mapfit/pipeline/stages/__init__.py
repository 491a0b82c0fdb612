"""One module per Snakemake rule, each with a `run(job)` function."""
