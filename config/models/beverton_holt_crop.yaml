title: Beverton-Holt crop and its pest
description: >-
  Equations (15) and (16) of Dabbs, "Optimal control in discrete pest control models". As printed they
  go negative, while the text has populations stop at 0, so each is wrapped in max(0, ...).
  The leading x in the crop's growth is as printed.
state: {x: crop, y: pest}
pest: y
parameters: {R: 1, K: 1, r: 1, d: 1, u: 0}
labels:
  R: crop growth rate
  K: carrying capacity
  r: damage rate
  d: pest growth rate
  u: control
map:
  x: max(0, x + R * x / (1 + (R - 1) * x / K) - r * x * y)
  y: max(0, y * (d + x - u))
