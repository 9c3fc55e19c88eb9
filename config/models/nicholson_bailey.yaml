title: Nicholson-Bailey host and parasite
description: >-
  Equations (4) and (5) of Kang, Armbruster and Kuang (2008). For lambda above 1 its equilibrium is
  unstable, and the swings grow without bound.
state: {P: host, H: parasite}
pest: H
parameters: {lambda: 2, a: 0.068, c: 1}
labels: {lambda: host growth factor, a: attack rate, c: parasites per host attacked, t: generation}
map:
  P: lambda * P * exp(-a * H)
  H: c * lambda * P * (1 - exp(-a * H))
