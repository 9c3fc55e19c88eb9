title: Culling flour beetles
description: Killing more adults can make the population swing, and even make its peaks higher.
model: flour_beetle
default_figures: false
start: {L: 0, P: 0, A1: 0, A2: 50}

runs:
  growth: {kind: simulate, until: 60}
  culling:
    kind: longrun
    parameters: {b: 40}
    over: {mu_a: {from: 0.01, to: 1, points: 600}}
    keep: 100
  rest: {kind: longrun}
  least_kill: {kind: threshold, start: {}, vary: {mu_l: [0.5, 0.9999]}}

figures:
  beetles:
    panels:
      - {kind: series, run: growth}
      - {kind: orbit, run: culling, y: A2, title: "b = {b}"}

claims:
  adults:
    says: Mature adults settle at log(R0) / (c1 + c2).
    run: rest
    value: A2_mean * (c1 + c2) / log(b * (1 - mu_l) * (1 - mu_p) / mu_a)
    expected: 1
    tolerance: 1e-7
  extinction:
    says: The beetles die out where R0 falls below 1.
    run: least_kill
    value: b * (1 - mu_l) * (1 - mu_p) / mu_a
    expected: 1
    tolerance: 1e-7
