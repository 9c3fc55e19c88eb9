title: Huang, Liu and Zhang (2022)
description: >-
  Mathematical modeling and analysis of biological control strategy of aphid population. The paper
  prints no start. This study uses (H, N, P) = (12, 90, 48), which comes closest to its costs.
model: aphid_enemies
start: {H: 12, N: 90, P: 48}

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
