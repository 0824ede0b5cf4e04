# Small, and with every kind of job that an equation model has.
parameters:
  r: {lower: 0.05, upper: 2, truth: 0.5}
  K: {lower: 20, upper: 300, truth: 100}
states:
  N: {initial: 5, rate: r * N * (1 - N / K)}
observables:
  N: {value: N, noise: {family: normal, sigma: 4}}
data:
  simulate: {times: {start: 1, stop: 16, count: 10}}
predictions:
  times: {start: 0, stop: 16, count: 9}
threshold: bootstrap
bootstrap: {draws: 39}
bivariate: {points: 12}
samples: {count: 2000}
coverage: {replicates: 8, chunk: 4, threshold: chi2}
figures: {dpi: 50}
