title: Mosquitoes sprayed when infected birds reach a threshold
description: >-
  The West Nile virus model of Nie and Shen, arXiv:1604.08007, with its equations taken from a
  secondary account. The parameter values are illustrative. At the threshold H, a share p of the
  mosquitoes is killed and a share q of the infected birds is removed.
state: {M: mosquitoes, I: infected birds}
pest: M
parameters: {mu_m: 0.3, delta_m: 0.05, K: 1000, infection: 0.07, N: 400, mu_b: 0.02, H: 150, p: 0.8, q: 0.4}
labels: {H: threshold, p: share killed, t: time in days, spray: spray}
flow:
  M: mu_m * M * (1 - M / K) - delta_m * M
  I: infection * (1 - I / N) * M - mu_b * I
pulses:
  spray: {when: I >= H, set: {M: (1 - p) * M, I: (1 - q) * I}}
