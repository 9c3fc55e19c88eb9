title: Huang, Liu and Zhang (2022)
description: >-
  Mathematical modeling and analysis of biological control strategy of aphid population. The paper
  prints no start. This study uses (H, N, P) = (12, 90, 48), which comes closest to its costs.
model: aphid_enemies
start: {H: 12, N: 90, P: 48}

shared:
  - &season  # thirty days and four releases, with the cost (3.5)
    kind: control
    until: 30
    minimize: {running: H, each_pulse: 0.01 * sigma}
  - &one_amount {sigma: {between: [0, 500], constant: true}}
  - &any_amounts {sigma: {between: [0, 500]}}
  - &even {release: {count: 4, gaps: even}}
  - &free {release: {count: 4, gaps: [0, 10]}}
  - &aphids {kind: series, y_label: "aphids, H", y_scale: log, y_limits: [1e-6, 200], pulses: false}
  - &no_release {value: H_uncontrolled, label: no release, color: grey}
  - &printed {value: 'H_given[given = "printed"]', label: the printed plan, color: blue}
  - &best {value: H, label: the best plan}
  - &calendar {digits: 4, where: sigma > 0, columns: {day: pulse_time, ladybirds: sigma}}

cases:
  frequent: {label: "σ = 280, τ = 4", parameters: {sigma: 280, tau: 4}}
  small: {label: "printed: σ = 100, τ = 4", parameters: {sigma: 100, tau: 4}}
  smaller: {label: "persisting: σ = 50, τ = 4", parameters: {sigma: 50, tau: 4}}
  rare: {label: "printed: σ = 300, τ = 8", parameters: {sigma: 300, tau: 8}}
  rarer: {label: "persisting: σ = 300, τ = 20", parameters: {sigma: 300, tau: 20}}
  large: {label: "σ = 300, τ = 4.5", parameters: {sigma: 300, tau: 4.5}}

runs:
  eradication:
    title: Releases that remove the aphids, from several starts
    kind: simulate
    over: {case: [frequent, large], H_start: [12, 50, 90]}
    until: 40
    step: 0.02
  coexistence:
    title: Releases at and beyond the printed settings for coexistence
    kind: simulate
    over: {case: [small, smaller, rare, rarer]}
    until: 200
    step: 0.05
  fates:
    title: The long run of each schedule, from 100 starts
    kind: longrun
    over:
      case: [frequent, small, smaller, rare, rarer, large]
      H_start: [1, 12, 30, 60, 100]
      N_start: [1, 20, 50, 90]
      P_start: [1, 20, 48, 100, 200]
  least_release:
    title: The least release that stops rare aphids, for each gap
    kind: threshold
    over: {tau: {from: 0.5, to: 22, points: 44}}
    vary: {sigma: [0, 500]}
  longest_gap:
    title: The longest gap at which releases of 300 stop rare aphids
    kind: threshold
    parameters: {sigma: 300}
    vary: {tau: [1, 30]}
  amount:
    <<: *season
    title: One amount, at even gaps
    controls: *one_amount
    pulses: *even
    given:
      simple: {controls: {sigma: 450}}
      printed: {controls: {sigma: 360.87}}
  timing:
    <<: *season
    title: One amount, at any times
    controls: *one_amount
    pulses: *free
    given:
      printed:
        controls: {sigma: 385.28}
        pulses: {release: {gaps: [4.9754, 6.3439, 6.2288, 6.3275, 6.1244]}}
  mixed:
    <<: *season
    title: Any amounts, at any times
    controls: *any_amounts
    pulses: *free
    given: &printed_mixed
      printed:
        controls: {sigma: [439.65, 439.65, 338.15, 338.15]}
        pulses: {release: {gaps: [5.1809, 6.4559, 6.4541, 5.9545, 5.9545]}}
  cautious:
    <<: *season
    title: The same with gaps of at least 2 days, where an aphid left at the end costs 10 aphid-days
    minimize: {running: H, each_pulse: 0.01 * sigma, final: 10 * H}
    controls: *any_amounts
    pulses: {release: {count: 4, gaps: [2, 10]}}
    given: *printed_mixed
  cost_by_amount:
    <<: *season
    title: The cost of each amount, at even gaps
    over: {sigma: {from: 0, to: 500, points: 101}}
    pulses: *even
    step: 30
  cost_by_amount_timed:
    <<: *season
    title: The cost of each amount, at its best times
    over: {sigma: [0, 25, 50, 75, 90, 100, 110, 118, 130, 150, 200, 250, 300, 400, 500]}
    pulses: *free
    step: 30

figures:
  fig01:
    title: The aphids die out with σ = 280, τ = 4
    caption: Three starts, which differ in their aphids.
    run: eradication
    at: {case: frequent}
    aspect: 0.75
    panels: &from_three_starts
      - {kind: series, y: H, at: {time: {to: 8}}}
      - {kind: series, y: N, at: {time: {to: 8}}}
      - {kind: series, y: P}
  fig02:
    title: Small releases every 4 days
    caption: >-
      The paper shows coexistence at σ = 100, where the aphids die out (above). They persist at
      σ = 50 (below), without the wasps.
    run: coexistence
    at: {case: [small, smaller], time: {to: 100}}
    each: case
    aspect: 0.7
    panels: &each_state
      - {kind: series, y: H}
      - {kind: series, y: N, title: ""}
      - {kind: series, y: P, title: ""}
  fig03:
    title: Releases of 300, further apart
    caption: >-
      The paper shows coexistence at τ = 8, where the aphids die out (above). They persist at τ = 20
      (below), without the wasps.
    run: coexistence
    at: {case: [rare, rarer]}
    each: case
    aspect: 0.7
    panels: *each_state
  fig04:
    title: The aphids die out with σ = 300, τ = 4.5
    caption: Three starts, which differ in their aphids.
    run: eradication
    at: {case: large}
    aspect: 0.75
    panels: *from_three_starts
  fates:
    title: The share of 100 starts from which the aphids die out
    run: fates
    panels:
      kind: bars
      y: {value: "mean(pest_free, H_start, N_start, P_start)", label: share of starts with no aphids left, color: blue}
      horizontal: true
      values: true
  threshold:
    title: The exact threshold beside the paper's sufficient condition
    caption: >-
      Rare aphids die out above the solid line. The paper's formula (2.13) asks for the dashed one.
      Both of its settings for coexistence lie between the two.
    run: least_release
    panels:
      kind: series
      x: tau
      y:
        - {value: sigma, label: exact threshold, color: blue}
        - {value: r * (exp(m2 * tau) - 1) / c2, label: sufficient condition (2.13), color: red, style: dashed}
      markers: false
      y_label: ladybirds per release, σ
      y_limits: [0, 500]
      overlays:
        - {kind: points, run: coexistence, at: {case: [small, rare]}, x: tau, y: sigma, color: black, hollow: true, label: printed as coexistence}
  fig05:
    title: One amount, at even gaps
    run: amount
    panels:
      - <<: *aphids
        y:
          - *no_release
          - {value: 'H_given[given = "simple"]', label: 450 every 6 days, color: green}
          - *printed
          - *best
      - &cost_curve
        kind: series
        run: cost_by_amount
        x: sigma
        y: [{value: cost, label: "", color: black}]
        y_label: cost
        y_scale: log
        overlays:
          - {kind: points, run: amount, x: sigma, y: cost, color: H, label: the best amount}
          - kind: points
            run: amount
            at: {given: printed}
            x: sigma_given
            y: cost_given
            color: blue
            marker: square
            label: the printed amount
  fig06:
    title: One amount, at any times
    caption: The best plan releases at once, which the paper's bounds allow.
    run: timing
    panels:
      - <<: *aphids
        y: [*no_release, {value: amount.H, label: best at even gaps, color: green}, *printed, *best]
      - <<: *cost_curve
        run: cost_by_amount_timed
        markers: false
        overlays:
          - {kind: points, run: timing, x: sigma, y: cost, color: H, label: the best amount}
          - kind: points
            run: timing
            x: sigma_given
            y: cost_given
            color: blue
            marker: square
            label: the printed amount
  fig07:
    title: Any amounts, at any times
    run: mixed
    panels: &beside_the_printed_plan
      - {<<: *aphids, y: [*no_release, *printed, *best]}
      - kind: plan
        color: H
        label: ""
        overlays: [{kind: plan, given: true, color: blue, label: ""}]
  fig08:
    title: The three strategies, as printed and at their best
    caption: Releases on one day are stacked.
    columns: 3
    aspect: 0.8
    panels:
      - &strategy
        kind: plan
        run: amount
        at: {given: printed}
        title: Amount
        color: H
        label: the best plan
        y_limits: [0, 500]
        overlays: [{kind: plan, given: true, color: blue, label: the printed plan}]
      - {<<: *strategy, run: timing, title: Timing}
      - {<<: *strategy, run: mixed, title: Mixed}
      - kind: bars
        title: Printed plans
        at: {given: printed}
        y_label: ladybirds in all
        y_limits: [0, 1800]
        values: true
        color: blue
        y:
          - {value: 4 * amount.sigma_given, label: amount}
          - {value: 4 * timing.sigma_given, label: timing}
          - {value: sum(mixed.sigma_given), label: mixed}
      - kind: bars
        title: Best plans
        y_label: ladybirds in all
        y_limits: [0, 1800]
        values: true
        color: red
        y:
          - {value: 4 * amount.sigma, label: amount}
          - {value: 4 * timing.sigma, label: timing}
          - {value: sum(mixed.sigma), label: mixed}
  cautious:
    title: Gaps of at least 2 days, and a cost on the aphids left at the end
    run: cautious
    panels: *beside_the_printed_plan

tables:
  table1:
    title: The three strategies, as printed and at their best
    caption: There is a row for each release. All costs are from this study's start.
    at: {given: printed}
    digits: 6
    columns:
      amount, printed day: amount.pulse_time_given
      amount, printed ladybirds: amount.sigma_given
      amount, printed cost: amount.cost_given
      amount, best day: amount.pulse_time
      amount, best ladybirds: amount.sigma
      amount, best cost: amount.cost
      timing, printed day: timing.pulse_time_given
      timing, printed ladybirds: timing.sigma_given
      timing, printed cost: timing.cost_given
      timing, best day: timing.pulse_time
      timing, best ladybirds: timing.sigma
      timing, best cost: timing.cost
      mixed, printed day: mixed.pulse_time_given
      mixed, printed ladybirds: mixed.sigma_given
      mixed, printed cost: mixed.cost_given
      mixed, best day: mixed.pulse_time
      mixed, best ladybirds: mixed.sigma
      mixed, best cost: mixed.cost
  plan_amount: {<<: *calendar, run: amount, title: "Releases: one amount, at even gaps"}
  plan_timing: {<<: *calendar, run: timing, title: "Releases: one amount, at any times"}
  plan_mixed: {<<: *calendar, run: mixed, title: "Releases: any amounts, at any times"}
  plan_cautious: {<<: *calendar, run: cautious, title: "Releases: gaps of at least 2 days"}

claims:
  eradication_280:
    says: With σ = 280 and τ = 4 the aphids die out from every start.
    source: Figure 1
    run: fates
    at: {case: frequent}
    value: all(pest_free)
  coexistence_100:
    says: With σ = 100 and τ = 4 the aphids persist from some start.
    source: Figure 2
    run: fates
    at: {case: small}
    value: count(not pest_free)
    at_least: 1
    note: The value counts such starts, out of 100. The paper's threshold is sufficient, not necessary.
  coexistence_every_8:
    says: With σ = 300 and τ = 8 the aphids persist from some start.
    source: Figure 3
    run: fates
    at: {case: rare}
    value: count(not pest_free)
    at_least: 1
    note: The value counts such starts, out of 100. The paper's threshold is sufficient, not necessary.
  eradication_300:
    says: With σ = 300 and τ = 4.5 the aphids die out from every start.
    source: Figure 4
    run: fates
    at: {case: large}
    value: all(pest_free)
  persistence:
    says: The aphids persist with σ = 50, τ = 4 and with σ = 300, τ = 20.
    source: This study
    run: fates
    at: {case: [smaller, rarer]}
    value: not any(pest_free)
  least_release:
    says: With τ = 4 the aphids die out only if σ is above 102.1284.
    source: Equation (2.13)
    run: least_release
    value: sigma[tau = 4]
    expected: 102.1284
    tolerance: 0.0001
    note: >-
      The formula is sufficient, not necessary. The aphids' Floquet multiplier is
      exp(r τ − c2 σ / m2), so a third fewer ladybirds are enough.
  longest_gap:
    says: With σ = 300 the aphids die out only if τ is below 7.6303.
    source: Equation (2.13)
    run: longest_gap
    value: tau
    expected: 7.6303
    tolerance: 0.0001
    note: The formula is sufficient, not necessary. The same multiplier is 1 at τ = 18.
  exact_threshold:
    says: The computed threshold is σ = r m2 τ / c2 for every gap.
    source: This study
    run: least_release
    value: max(abs(sigma / (r * m2 * tau / c2) - 1))
    at_most: 1e-6
  simple_cost:
    says: Releasing 450 every 6 days costs 38.4752.
    source: Example 1
    run: amount
    value: cost_given[given = "simple"]
    expected: 38.4752
    relative_tolerance: 0.001
    note: The paper prints no start, and none was found that gives all four of its costs.
  amount_cost:
    says: The printed plan for amount control costs 36.0234.
    source: Table 1
    run: amount
    value: cost_given[given = "printed"]
    expected: 36.0234
    relative_tolerance: 0.001
    note: The paper prints no start, and none was found that gives all four of its costs.
  timing_cost:
    says: The printed plan for timing control costs 30.0030.
    source: Table 1
    run: timing
    value: cost_given[given = "printed"]
    expected: 30.0030
    relative_tolerance: 0.001
    note: The paper prints no start, and none was found that gives all four of its costs.
  mixed_cost:
    says: The printed plan for mixed control costs 27.1708.
    source: Table 1
    run: mixed
    value: cost_given[given = "printed"]
    expected: 27.1708
    relative_tolerance: 0.001
    note: The paper prints no start, and none was found that gives all four of its costs.
  best_amount:
    says: At even gaps the cost is least for an amount of 360.87.
    source: Figure 5
    run: amount
    value: sigma
    expected: 360.87
    relative_tolerance: 0.01
    note: This too may rest on the start, which is not printed.
  timing_is_best:
    says: The printed plan for timing control is optimal.
    source: Table 1
    run: timing
    value: cost / cost_given[given = "printed"]
    at_least: 0.99
    note: The value is the cost of the best plan over that of the printed one. The paper warns that its optimum may be local.
  mixed_is_best:
    says: The printed plan for mixed control is optimal.
    source: Table 1
    run: mixed
    value: cost / cost_given[given = "printed"]
    at_least: 0.99
    note: The value is the cost of the best plan over that of the printed one. The paper warns that its optimum may be local.
  timing_matters_more:
    says: Choosing the times saves more than choosing each amount.
    source: Section 4
    value: amount.cost - timing.cost > timing.cost - mixed.cost
