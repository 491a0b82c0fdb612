# The experiments of Bodrog, Buchholz, Kriege and Telek, "Canonical form based MAP(2) fitting",
# on long samples of its two MAPs. As the paper advises for traces, the reductions start from a
# larger fitted MAP. To reduce the printed MAPs themselves, see README.md here.
traces:
  map5: {model: models/map2-paper-map5.json, count: 300000}
  map3: {model: models/map2-paper-map3.json, count: 300000}
methods: []
fitters: [map2, em]
fitter_orders: [4]
axes:
  fitter_options.map2.search: [decomposed, omam, nelder-mead]
  fitter_options.map2.correlation: [1, 9, eigenvalue]
reductions:
  - {method: density, of: em, options: {gaps: 10}}
  - {method: eigenvalue, of: em}
utilizations: [0.3, 0.7]
