# A model given as a Python function: any simulator will do. Running this study runs the code in release.py.
#   profilewise check release.yaml    reads this file and the data, and says what it found
#   profilewise run release.yaml      writes results/release/report.html
format: 1
title: Diffusion of a drug out of a bead
time: {label: Time, unit: h}

parameters:
  D: {lower: 0.0001, upper: 0.1, scale: log, label: '$D$', unit: mm²/h}
  load: {lower: 40, upper: 150, label: Load, unit: µg}
  radius: {value: 0.5}

# Observables use the function's outputs as they would use states.
model: {python: release.py, function: solve, outputs: [outside]}

observables:
  released: {value: outside, noise: {family: normal, sigma: 2}, label: Released, unit: µg}

# These data are simulated.
data: {file: release.csv}

# A Python function is much slower than compiled equations, so ask for few times.
predictions:
  times: {start: 1, stop: 31, count: 16}
