"""One plain function for each Snakemake rule, in a module of the same name."""
