"""One plain function for each Snakemake rule, in a module of the same name.

Beside them, `cells` holds what the stages that compute cells share, and `known` sets the config's
known values beside a sweep's, for the report and for `mapfit compare`.
"""
