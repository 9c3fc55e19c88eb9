title: Dabbs
description: >-
  Optimal control in discrete pest control models. Each plan is the best that a global search found,
  where the paper uses a forward-backward sweep. Populations stop at 0, as its text describes, and
  the sum to T in its equation (22) is taken to end at T - 1 like the others.

shared:
  - &problem
    kind: control
    parameters: {B1: 1, B2: 1}
    start: {x: 0.5, y: 1}
    until: 15
    maximize: {running: x / 2 - B2 * y - B1 * u^2 / 2}
    controls: {u: {between: [0, 1]}}
  - &without
    kind: series
    title: Without control
    y: [{value: x_uncontrolled, label: "crop, x"}, {value: y_uncontrolled, label: "pest, y"}]
  - &with {kind: series, title: With the best plan}
  - &plan {kind: plan, title: The plan}
  - &controls {panels: {kind: plan}, width: 4.5}
  - &summary
    digits: 7
    columns:
      payoff without control: cost_uncontrolled
      payoff: cost
      total control: sum(u, time)
      final crop: last(x, time)
      final pest: last(y, time)
      status: status

cases:
  base: {label: all at 1}
  c_0.01: {label: c = 0.01, parameters: {c: 0.01}}
  c_0.1: {label: c = 0.1, parameters: {c: 0.1}}
  c_10: {label: c = 10, parameters: {c: 10}}
  R_0.01: {label: R = 0.01, parameters: {R: 0.01}}
  R_0.1: {label: R = 0.1, parameters: {R: 0.1}}
  R_10: {label: R = 10, parameters: {R: 10}}
  K_0.01: {label: K = 0.01, parameters: {K: 0.01}}
  K_0.1: {label: K = 0.1, parameters: {K: 0.1}}
  K_10: {label: K = 10, parameters: {K: 10}}
  r_0.01: {label: r = 0.01, parameters: {r: 0.01}}
  r_0.1: {label: r = 0.1, parameters: {r: 0.1}}
  r_10: {label: r = 10, parameters: {r: 10}}
  d_0.01: {label: d = 0.01, parameters: {d: 0.01}}
  d_0.1: {label: d = 0.1, parameters: {d: 0.1}}
  d_10: {label: d = 10, parameters: {d: 10}}
  B1_0.01: {label: B₁ = 0.01, parameters: {B1: 0.01}}
  B1_0.1: {label: B₁ = 0.1, parameters: {B1: 0.1}}
  B1_10: {label: B₁ = 10, parameters: {B1: 10}}
  B2_0.01: {label: B₂ = 0.01, parameters: {B2: 0.01}}
  B2_0.1: {label: B₂ = 0.1, parameters: {B2: 0.1}}
  B2_10: {label: B₂ = 10, parameters: {B2: 10}}
  # The settings of Figures 10 and 13, under which two models look alike without control.
  logistic_10: {label: Logistic, parameters: {c: 1.2, d: 0.6, r: 0.5, K: 1.5}, start: {x: 1}}
  ricker_10: {label: Ricker, parameters: {c: 1.2, d: 0.8, r: 0.4, K: 1.5}, start: {x: 1}}
  logistic_13: {label: Logistic, parameters: {d: 0.8, r: 0.2, K: 1.5}}
  beverton_holt_13: {label: Beverton-Holt, parameters: {R: 1.1, d: 0.8, r: 0.9, K: 2}}

runs:
  logistic:
    <<: *problem
    title: Logistic growth, one parameter changed at a time
    model: logistic_crop
    over:
      case: [base, c_0.01, c_0.1, c_10, K_0.01, K_0.1, K_10, r_0.01, r_0.1, r_10,
             d_0.01, d_0.1, d_10, B1_0.01, B1_0.1, B1_10, B2_0.01, B2_0.1, B2_10]
  beverton_holt:
    <<: *problem
    title: Beverton-Holt growth, one parameter changed at a time
    model: beverton_holt_crop
    over:
      case: [base, R_0.01, R_0.1, R_10, K_0.01, K_0.1, K_10, r_0.01, r_0.1, r_10,
             d_0.01, d_0.1, d_10, B1_0.01, B1_0.1, B1_10, B2_0.01, B2_0.1, B2_10]
  ricker:
    <<: *problem
    title: Ricker growth, one parameter changed at a time
    model: ricker_crop
    over:
      case: [base, c_0.01, c_0.1, c_10, K_0.01, K_0.1, K_10, r_0.01, r_0.1, r_10,
             d_0.01, d_0.1, d_10, B1_0.01, B1_0.1, B1_10, B2_0.01, B2_0.1, B2_10]
  logistic_pair:
    <<: *problem
    title: Logistic growth, set to resemble the other two
    model: logistic_crop
    over: {case: [logistic_10, logistic_13]}
  ricker_pair:
    <<: *problem
    title: Ricker growth, set to resemble logistic growth
    model: ricker_crop
    over: {case: [ricker_10]}
  beverton_holt_pair:
    <<: *problem
    title: Beverton-Holt growth, set to resemble logistic growth
    model: beverton_holt_crop
    over: {case: [beverton_holt_13]}

figures:
  fig01:
    title: Logistic growth, with all parameters at 1
    run: logistic
    at: {case: base}
    aspect: 0.8
    panels: [*without, *with, *plan]
  fig02:
    title: Logistic growth, with c = 0.01
    run: logistic
    at: {case: c_0.01}
    aspect: 0.8
    panels: [*without, *with, *plan]
  fig03:
    title: Logistic growth, as the pest's growth rate d is varied
    run: logistic
    at: {case: [d_0.01, d_0.1, base, d_10]}
    <<: *controls
  fig04:
    title: Logistic growth, as the damage rate r is varied
    run: logistic
    at: {case: [r_0.01, r_0.1, base, r_10]}
    <<: *controls
  fig05:
    title: Beverton-Holt growth, as the weight B₂ of the pest is varied
    run: beverton_holt
    at: {case: [B2_0.01, B2_0.1, base, B2_10]}
    <<: *controls
  fig06:
    title: Beverton-Holt growth, with R = 0.1
    run: beverton_holt
    at: {case: R_0.1}
    panels: [*without, *with]
  fig07:
    title: Beverton-Holt growth, as the carrying capacity K is varied
    caption: The four plans coincide, since K drops out of the equation at R = 1.
    run: beverton_holt
    at: {case: [K_0.01, K_0.1, base, K_10]}
    <<: *controls
  fig08:
    title: Ricker growth, as the weight B₂ of the pest is varied
    run: ricker
    at: {case: [B2_0.01, B2_0.1, base, B2_10]}
    <<: *controls
  fig09:
    title: Ricker growth, as the price B₁ of control is varied
    run: ricker
    at: {case: [B1_0.01, B1_0.1, base, B1_10]}
    <<: *controls
  fig10:
    title: Logistic and Ricker growth without control
    panels:
      - {<<: [&logistic_10 {run: logistic_pair, at: {case: logistic_10}, title: Logistic}, *without]}
      - {<<: [&ricker_10 {run: ricker_pair, title: Ricker}, *without]}
  fig11:
    title: The same, with the best plans
    panels: [{<<: *logistic_10, kind: series}, {<<: *ricker_10, kind: series}]
  fig12:
    title: Those plans
    share_y: true
    panels: [{<<: *logistic_10, kind: plan}, {<<: *ricker_10, kind: plan}]
  fig13:
    title: Logistic and Beverton-Holt growth without control
    panels:
      - {<<: [&logistic_13 {run: logistic_pair, at: {case: logistic_13}, title: Logistic}, *without]}
      - {<<: [&beverton_holt_13 {run: beverton_holt_pair, title: Beverton-Holt}, *without]}
  fig14:
    title: The same, with the best plans
    panels: [{<<: *logistic_13, kind: series}, {<<: *beverton_holt_13, kind: series}]
  fig15:
    title: Those plans
    share_y: true
    panels: [{<<: *logistic_13, kind: plan}, {<<: *beverton_holt_13, kind: plan}]

tables:
  table1: {<<: *summary, title: The sweep of Table 1 (logistic), run: logistic}
  table2: {<<: *summary, title: The sweep of Table 2 (Beverton-Holt), run: beverton_holt}
  table3: {<<: *summary, title: The sweep of Table 3 (Ricker), run: ricker}

claims:
  crop_dies_without_control:
    says: Without control the pest kills off the logistic crop.
    source: Figure 1
    run: logistic
    value: last(x_uncontrolled[case = "base"])
    expected: 0
  crop_recovers:
    says: With control the logistic crop approaches its carrying capacity of 1.
    source: Figure 1
    run: logistic
    value: max(x[case = "base"])
    expected: 1
    tolerance: 0.1
  slow_crop_pest_level:
    says: With c = 0.01 and no control, the pest stays at about 1.5.
    source: Figure 2
    run: logistic
    value: last(y_uncontrolled[case = "c_0.01"])
    expected: 1.5
    tolerance: 0.05
  slow_crop_pest_removed:
    says: With c = 0.01, control takes the pest to 0 after the second step.
    source: Figure 2
    run: logistic
    value: y[case = "c_0.01", time = 3]
    at_most: 0.01
  same_for_small_d:
    says: The control is the same for d = 0.01 and d = 0.1.
    source: Figure 3
    run: logistic
    value: max(abs(u[case = "d_0.01"] - u[case = "d_0.1"]))
    at_most: 0.01
    note: The value is the greatest difference at one step. The first step is d + 0.5 in each.
  same_for_large_d:
    says: The control is the same for d = 1 and d = 10.
    source: Figure 3
    run: logistic
    value: max(abs(u[case = "base"] - u[case = "d_10"]))
    at_most: 0.01
    note: The value is the greatest difference at one step.
  more_control_with_d:
    says: A pest that grows faster takes more control.
    source: Figure 3
    run: logistic
    value: >-
      sum(u[case = "d_0.01"]) < sum(u[case = "d_0.1"])
      and sum(u[case = "d_0.1"]) < sum(u[case = "base"])
      and sum(u[case = "base"]) < sum(u[case = "d_10"])
  less_control_with_r:
    says: Total control falls as the damage rate r rises.
    source: Figure 4
    run: logistic
    value: >-
      sum(u[case = "r_0.01"]) > sum(u[case = "r_0.1"])
      and sum(u[case = "r_0.1"]) > sum(u[case = "base"])
      and sum(u[case = "base"]) > sum(u[case = "r_10"])
  more_control_with_B2_beverton_holt:
    says: With Beverton-Holt growth, total control rises with B₂.
    source: Figure 5
    run: beverton_holt
    value: >-
      sum(u[case = "B2_0.01"]) < sum(u[case = "B2_0.1"])
      and sum(u[case = "B2_0.1"]) < sum(u[case = "base"])
      and sum(u[case = "base"]) < sum(u[case = "B2_10"])
  slow_crop_overtakes:
    says: With R = 0.1, control lets the crop outgrow the pest.
    source: Figure 6
    run: beverton_holt
    at: {case: R_0.1}
    value: last(x) > last(y)
  K_changes_nothing:
    says: K leaves the Beverton-Holt control unchanged.
    source: Figure 7
    run: beverton_holt
    at: {case: [K_0.01, K_0.1, base, K_10]}
    value: max(max(u, case) - min(u, case))
    at_most: 0.01
    note: K drops out of the equation at R = 1.
  more_control_with_B2_ricker:
    says: With Ricker growth, total control rises with B₂.
    source: Figure 8
    run: ricker
    value: >-
      sum(u[case = "B2_0.01"]) < sum(u[case = "B2_0.1"])
      and sum(u[case = "B2_0.1"]) < sum(u[case = "base"])
      and sum(u[case = "base"]) < sum(u[case = "B2_10"])
  less_control_with_B1:
    says: Total control falls as its price B₁ rises.
    source: Figure 9
    run: ricker
    value: >-
      sum(u[case = "B1_0.01"]) > sum(u[case = "B1_0.1"])
      and sum(u[case = "B1_0.1"]) > sum(u[case = "base"])
      and sum(u[case = "base"]) > sum(u[case = "B1_10"])
  eleven_full_steps:
    says: In the logistic model, control is full for 11 steps.
    source: Figure 12
    run: logistic_pair
    value: count(u[case = "logistic_10"] > 0.99)
    expected: 11
    note: The best plan found removes the pest within its first steps, and then stops.
  twelve_full_steps:
    says: In the logistic model, control is about 1 for the first 12 steps.
    source: Figure 15
    run: logistic_pair
    at: {case: logistic_13, time: {to: 11}}
    value: min(u)
    at_least: 0.9
