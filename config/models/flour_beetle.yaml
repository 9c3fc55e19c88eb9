title: Flour beetles in four stages
description: >-
  The LPAA model of Brozak, Peralta, Phan, Nagy and Kuang (2024), arXiv:2411.14603, with the equations
  and parameter values of the authors' code. Mature adults eat eggs and newly emerged adults.
state: {L: larvae, P: pupae, A1: new adults, A2: mature adults}
pest: [L, P, A1, A2]
parameters: {b: 6.4232, c1: 0.0099, c2: 0.0028, mu_l: 0.6053, mu_p: 0, mu_a: 0.0358}
labels: {b: larvae per adult, mu_a: adult mortality, mu_l: larval mortality, t: fortnight}
map:
  L: b * A2 * exp(-c1 * A2)
  P: (1 - mu_l) * L
  A1: (1 - mu_p) * P
  A2: A1 * exp(-c2 * A2) + (1 - mu_a) * A2
