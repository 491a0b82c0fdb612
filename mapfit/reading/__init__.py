"""A file becomes a trace: a format gives a table, `infer` plans, and `build` reads by the plan."""
