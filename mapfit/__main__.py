"""`python -m mapfit` is the `mapfit` command."""

from mapfit.cli.app import main

main()
