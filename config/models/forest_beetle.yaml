title: Trees and beetles, controlled above a threshold
description: >-
  Equations (2.5) and (2.6) of Yang, Liu, Xiang and Qin (2020), with the parameters of their
  Figure 6. While the beetles are above the economic threshold, they are sprayed and trees are planted.
state: {V: trees, B: beetles}
pest: B
parameters:
  r_v: 3.3
  k_v: 75
  delta: 0.6
  tau: 0.1
  r_b: 0.4
  k_b: 10
  eta: 0.16
  alpha: 8
  beta: 1
  gamma: 0.59
  omega: 2.422
  q_1: 0.6
  ET: 5.5
labels:
  gamma: forcing amplitude
  omega: forcing frequency
  ET: economic threshold
  spraying: spraying
period: 2 * pi / omega
switches:
  spraying: B > ET
flow:
  V: r_v * V * (1 - V / k_v) - delta * B * V + spraying * tau
  B: >-
    r_b * B * (1 - B / k_b) + eta * delta * B * V - alpha * B^2 / (1 + beta * B^2)
    + gamma * (1 - cos(omega * t)) * B - spraying * q_1 * B
