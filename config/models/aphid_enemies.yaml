title: Aphids, parasitic wasps and released ladybirds
description: Equations (2.2) of Huang, Liu and Zhang (2022), with the parameters (2.14).
state: {H: aphids, N: wasps, P: ladybirds}
pest: H
parameters:
  r: 2.5
  K: 100
  c1: 0.03
  c2: 0.03
  c3: 0.03
  h1: 0.03
  h2: 0.03
  h3: 0.03
  e1: 3
  e2: 0.8
  e3: 0.2
  m1: 0.1
  m2: 0.2
  sigma: 280
  tau: 4
labels: {sigma: ladybirds per release, tau: days between releases, t: time in days}
let:
  parasitism: c1 * H * N / (1 + h1 * H)
  aphids_eaten: c2 * H * P / (1 + h2 * H)
  wasps_eaten: c3 * N * P / (1 + h3 * N)
flow:
  H: r * H * (1 - H / K) - parasitism - aphids_eaten
  N: e1 * parasitism - wasps_eaten - m1 * N
  P: e2 * aphids_eaten + e3 * wasps_eaten - m2 * P
pulses:
  release: {every: tau, set: {P: P + sigma}}
