title: From counts to a plan (simulated counts)
description: >-
  Thirty seasons of counts give the parameters, the parameters give the spraying that would stop an
  outbreak, and the last count gives the start of a plan. The counts are simulated by
  scripts/simulate_counts.py. They are not field data.
model: crop_caterpillar

runs:
  fit:
    title: The model fitted to the simulated counts
    kind: fit
    data: config/data/simulated_counts.csv
    time: season
    observe: {S: shoots, C: caterpillars}
    estimate: {r: [0.1, 4], K: [50, 5000], a: [0.0001, 0.1], c: [0.01, 2]}
    match: one_step  # the weather acts on the populations, not on the counting
    scale: log
  threshold:
    title: The spraying at which rare caterpillars stop spreading
    kind: threshold
    parameters_from: fit
    vary: &spraying {u: [0, 2]}
  sensitivity:
    title: Which estimate that threshold depends on, within the intervals of the fit
    kind: sensitivity
    of: {kind: threshold, vary: *spraying, points: 2}
    result: u
    vary:
      r: [fit.r_low, fit.r_high]
      K: [fit.K_low, fit.K_high]
      a: [fit.a_low, fit.a_high]
      c: [fit.c_low, fit.c_high]
    samples: 512
  plan:
    title: The cheapest spraying over the next 12 seasons
    kind: control
    parameters_from: fit
    parameters: {price: 60}
    start:
      S: {run: fit, value: last(S_observed)}
      C: {run: fit, value: last(C_observed)}
    until: 12
    minimize: {running: C + price * u^2, final: 3 * C}
    controls: {u: {between: [0, 2]}}

figures:
  fit:
    title: The fit to the simulated counts
    run: fit
    columns: 3
    aspect: 0.85
    panels:
      - {kind: fit, y: S, title: Simulated counts}
      - {kind: fit, y: C, title: Simulated counts}
      - {kind: estimates}
  sensitivity:
    title: What the threshold depends on
    caption: >-
      Each estimate ranges over its own interval, apart from the others. That ignores their
      correlation, so the spread of the threshold is only a guide.
    run: sensitivity
    panels: [{kind: sensitivity}, {kind: sensitivity, measure: prcc}]
  plan:
    title: The plan, beside the constant spraying that would just stop an outbreak
    run: plan
    panels:
      - kind: series
        y: [{value: C, label: with the plan}, {value: C_uncontrolled, label: without spraying}]
      - kind: plan
        overlays: [{kind: lines, y: threshold.u, label: threshold}]

tables:
  summary:
    title: From the simulated counts
    digits: 4
    columns:
      threshold: threshold.u
      its spread: sensitivity.result_sd
      cost without spraying: plan.cost_uncontrolled
      cost of the plan: plan.cost

claims:
  estimates:
    says: The interval of each estimate holds the value that the counts were simulated with.
    source: scripts/simulate_counts.py
    run: fit
    value: >-
      r_low < 1.8 and 1.8 < r_high and K_low < 500 and 500 < K_high
      and a_low < 0.008 and 0.008 < a_high and c_low < 0.5 and 0.5 < c_high
  threshold:
    says: The threshold is log(a c K), since the crop alone settles at K.
    source: The model
    value: threshold.u - log(fit.a * fit.c * fit.K)
    expected: 0
    tolerance: 1e-8
  plan_pays:
    says: The plan costs less than half of doing nothing.
    source: This study
    run: plan
    value: cost / cost_uncontrolled
    at_most: 0.5
