title: Crop and caterpillars, in numbers per plot
description: >-
  The shoots grow back each season, up to a ceiling, and are then attacked. A share of the attacked
  shoots each yield a caterpillar, and spraying cuts the caterpillars by the factor exp(-u).
state: {S: shoots, C: caterpillars}
pest: C
parameters: {r: 1.8, K: 500, a: 0.008, c: 0.5, u: 0}
labels:
  r: shoot growth rate
  K: shoots a plot can hold
  a: attack rate
  c: caterpillars per attacked shoot
  u: spraying
  t: season
let:
  grown: S * exp(r * (1 - S / K))
map:
  S: grown * exp(-a * C)
  C: c * grown * (1 - exp(-a * C)) * exp(-u)
