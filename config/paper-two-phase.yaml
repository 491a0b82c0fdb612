# The experiments of Mészáros and Telek, "A two-phase MAP fitting method with APH interarrival
# time distribution". The paper's printed PHs take the place of the PH fit. See README.md here
# for the Bellcore trace.
traces:
  map5:                               # Example 1 is order 5
    model: models/paper-map5.json
    count: 100000
    ph: models/paper-example1.json
  bc100k:                             # Example 2 is order 3, Example 3 is order 5
    path: ../data/bc-paug89.txt.gz
    head: 100000
    ph: [models/paper-example2.json, models/paper-example3.json]
orders: [3, 5]
methods: [bk, entropy-in, entropy-out, entropy-sum, entropy-product, rho-min, rho-max, rho-range]
delta_rates: {start: 0.01, stop: 0.99, step: 0.01}
fitters: []
