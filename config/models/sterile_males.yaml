title: Wild mosquitoes and released sterile males
description: >-
  The model of Bliman, Cardona-Salgado, Dumont and Vasilieva (2019), Mathematical Biosciences 314,
  43-60, with its equations taken from a secondary account. The parameter values are illustrative.
  Sterile males arrive in one batch every tau days, at a mean rate of u a day.
state: {M: wild males, F: wild females, S: sterile males}
pest: [M, F]
parameters: {rho: 4.5, r: 0.5, beta: 3.5e-4, gamma: 1, mu_M: 0.04, mu_F: 0.03, mu_S: 0.04, u: 1500, tau: 7}
labels: {u: sterile males a day, tau: days between releases, t: time in days}
let:
  births: rho * F * M / (M + gamma * S) * exp(-beta * (M + F))
flow:
  M: r * births - mu_M * M
  F: (1 - r) * births - mu_F * F
  S: -mu_S * S
pulses:
  release: {every: tau, set: {S: S + u * tau}}
