title: Plant and herbivore, with a share of the pest removed
description: Equation (2.2) of Lee, Han, Kim and Kang (2022). The pest cannot fall below zero.
state: {x: plant, y: pest}
pest: y
parameters: {r: 2.81, a: 1.5, u: 0}
labels: {r: plant growth rate, a: attack rate, u: control, t: generation}
let:
  grown: x * exp(r * (1 - x))
map:
  x: grown * exp(-a * y)
  y: max(0, grown * (1 - exp(-a * y)) - u * y)
