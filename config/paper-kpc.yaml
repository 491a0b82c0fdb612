# The experiment of Casale, Zhang and Smirni, "Interarrival times characterization and fitting
# for Markovian traffic analysis": a MAP(16) of the Bellcore trace in a MAP/D/1 queue. The other
# fitters stand beside it. See README.md here for the trace.
traces:
  bc-paug89: ../data/bc-paug89.txt.gz
methods: []
fitters: [kpc, multiscale, map2]
fitter_orders: [auto]                 # 16 for kpc
utilizations: [0.2, 0.5, 0.8]
