"""What runs the rules: their keys, their workers and the start of Snakemake."""
