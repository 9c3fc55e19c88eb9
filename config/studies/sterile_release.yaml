title: How many sterile males, and how often
description: >-
  Sterile males make a rare pest fail to mate, so the wild population is either lost or stays large.
  The release that ends it is therefore a fold, and not a threshold of invasion.
model: sterile_males
start: {M: 5000, F: 7000, S: 0}

runs:
  campaign:
    kind: simulate
    over: {u: [1000, 2000]}
    until: 700
  steady_states:
    kind: branches
    over: {tau: [0.25, 14]}
    vary: {u: [200, 2000]}
    within: {M: [1, 8000], F: [1, 10000], S: [0, 100000]}
    doublings: 0
  outcome:
    kind: longrun
    over:
      u: {from: 1000, to: 2000, points: 60}
      tau: {from: 2, to: 60, points: 30}

figures:
  releases:
    columns: 3
    panels:
      - {kind: series, run: campaign, y: F, pulses: false}
      - {kind: branches, run: steady_states, at: {tau: 14}, x: u, y: F}
      - {kind: heatmap, run: outcome, value: F_mean, x: u, y: tau}

claims:
  critical_release:
    says: Frequent releases end the wild population at the critical rate for a constant release.
    source: Bliman and others (2019), their formula with these parameters
    run: steady_states
    at: {tau: 0.25}
    value: special_u[special_kind == "fold"]
    expected: 1303.2813
    relative_tolerance: 1e-4
