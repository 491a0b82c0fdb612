# A small study on made-up traces. docs/studies.md walks through it.
name: bursts
tags: {paper: draft-1}
traces:
  made-up: {sheet_of: study/traces.tsv, windows: 1h}
orders: [2]
methods: [rho-max]
delta_rates: [0.9]
fitter_orders: [auto]
fitter_options: {multiscale: {max_order: 2}}
fitters: [multiscale, "mine:poisson", "mine:two_speeds"]
metrics: ["mine:rate_ratio"]
seeds: {start: 0, stop: 1}
axes:
  fitter_options.mine:two_speeds.block: [5, 20, 80]
utilizations: [0.3, 0.5, 0.7]
