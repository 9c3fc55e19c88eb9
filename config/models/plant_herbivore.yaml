title: Plant and herbivore, attack after growth
description: >-
  The map of Kang, Armbruster and Kuang (2008), with the control of Lee, Han, Kim and Kang (2022),
  equation (2.3), which cuts the pest by the factor exp(-u).
state: {x: plant, y: pest}
pest: y
parameters: {r: 2.81, a: 1.5, u: 0}
labels: {r: plant growth rate, a: attack rate, u: control, t: generation}
let:
  grown: x * exp(r * (1 - x))
map:
  x: grown * exp(-a * y)
  y: grown * (1 - exp(-a * y)) * exp(-u)
