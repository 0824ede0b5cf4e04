# A study in format 1, with its results beside it. Neither is ever edited: later releases must open them as they are.
format: 1
title: Decay
seed: 3
start_time: 1
time: {label: Time, unit: h}
parameters:
  k: {lower: 0.01, upper: 10, start: 0.5, truth: 0.4, scale: log, label: '$k$', unit: 1/h}
  A: {lower: 1, upper: 50, truth: 10}
  dose: {value: 1}
expressions:
  loss: k * x
states:
  x: {initial: A * dose, rate: -loss}
observables:
  amount: {value: x, noise: {family: normal, sigma: sd}}
conditions:
  single: {dose: 1}
  double: {dose: 2}
derived:
  half_life: log(2) / k
data: {file: decay.csv, covariates: [sd], fit_until: 5}
predictions: {times: [2, 7]}
threshold: bootstrap
bootstrap: {draws: 19}
univariate: {points: 2, margin: 0}
bivariate: {method: radial, points: 6, inside: 2}
samples: {count: 150}
coverage: {replicates: 2, threshold: chi2, experiments: [interval, trajectory], sources: [univariate]}
