title: Ricker crop and its pest
description: >-
  Equations (23) and (24) of Dabbs, "Optimal control in discrete pest control models". As printed they
  go negative, while the text has populations stop at 0, so each is wrapped in max(0, ...).
state: {x: crop, y: pest}
pest: y
parameters: {c: 1, K: 1, r: 1, d: 1, u: 0}
labels:
  c: crop growth rate
  K: carrying capacity
  r: damage rate
  d: pest growth rate
  u: control
map:
  x: max(0, x * exp(c * (1 - x / K)) - r * x * y)
  y: max(0, y * (d + x - u))
