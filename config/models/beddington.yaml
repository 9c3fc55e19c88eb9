title: Beddington host and parasite, attack before crowding
description: Equations (6) and (7) of Kang, Armbruster and Kuang (2008), with K for their Pmax.
state: {P: host, H: parasite}
pest: H
parameters: {lambda: 2, r: 0.7, K: 1, a: 1.5, c: 1}
labels:
  lambda: host growth factor
  r: strength of crowding
  K: carrying capacity
  a: attack rate
  c: parasites per host attacked
  t: generation
map:
  P: lambda * P * exp(-r * P / K - a * H)
  H: c * lambda * P * (1 - exp(-a * H))
