"""Tables, figures and pages, for notebooks, commands and sweeps alike.

It takes models and results, and knows nothing of a sweep's files. A new type of result inherits
`base.shown.Shown`, and registers its table in `tables` and its figure in `figures.by_type`.
"""
