title: Kang, Armbruster and Kuang (2008)
description: Dynamics of a plant-herbivore model.
model: plant_herbivore

shared:
  - &starts
    x_start: {from: 0.01, to: 2.5, points: 128}
    y_start: {from: 0.01, to: 2.5, points: 128}

cases:
  period_nine: {parameters: {r: 2.7, a: 2.1}}
  loop: {parameters: {r: 2.45, a: 1.5}}
  near_period_six: {parameters: {r: 2.97, a: 1.5}}
  small_outbreak: {label: "from (0.2, 0.25)", start: {x: 0.2, y: 0.25}}
  large_outbreak: {label: "from (0.57, 0.9)", start: {x: 0.57, y: 0.9}}

runs:
  chart:
    title: The long-run regime over r and a
    kind: longrun
    start: {x: 0.4, y: 1.3}
    over:
      r: {from: 0.5, to: 4.5, points: 512}
      a: {from: 0.5, to: 2.5, points: 512}
  orbits:
    title: A cycle and an invariant loop
    kind: longrun
    over: {case: [period_nine, loop, near_period_six]}
    start: {x: 0.4, y: 1.3}
    keep: 3000
  two_starts:
    title: Two starts at r = 2.45, a = 0.98
    kind: simulate
    parameters: {r: 2.45, a: 0.98}
    over: {case: [small_outbreak, large_outbreak]}
    until: 100
  two_fates:
    title: Where those two starts end
    kind: longrun
    parameters: {r: 2.45, a: 0.98}
    over: {case: [small_outbreak, large_outbreak]}
  bistable:
    title: The attractors of Table 1
    kind: basins
    parameters: {a: 1.5}
    keep: 6000
    over: {r: [2.6265, 2.65, 2.81, 2.98], <<: *starts}
  collapse:
    title: An orbit on either side of the crisis
    kind: simulate
    parameters: {a: 0.95}
    over: {r: [3.8, 3.84, 3.85]}
    start: {x: 0.3, y: 2.5}
    until: 30000
  outside:
    title: Orbits from outside the basin of the interior attractor
    kind: simulate
    parameters: {a: 0.95}
    over: {r: [3.8, 3.84, 3.85], y_start: {from: 1, to: 4.5, points: 150}}
    start: {x: 1.2}
    until: 40
  around_collapse:
    title: The basins on either side of the crisis
    kind: basins
    parameters: {a: 0.95}
    over:
      r: [3.8, 3.84, 3.85]
      x_start: {from: 0.005, to: 1.5, points: 256}
      y_start: {from: 0.02, to: 4.5, points: 256}
  rare_pest:
    title: A pest that starts at 1e-20
    kind: simulate
    case: loop
    start: {x: 0.7, y: 1e-20}
    until: 2000

figures:
  fig03:
    title: A cycle of period 9
    run: orbits
    panels: {kind: phase, at: {case: period_nine}, title: "r = {r}, a = {a}", color: y}
  fig04:
    title: A dense orbit on an invariant loop
    run: orbits
    panels: {kind: phase, at: {case: loop}, title: "r = {r}, a = {a}", color: y}
  fig05:
    title: Bistability at r = 2.45, a = 0.98
    run: two_starts
    columns: 2
    aspect: 0.5
    panels:
      - {kind: series, y: x, each: case, y_limits: [0, 2]}
      - {kind: series, y: y, each: case, y_limits: [-0.03, 1.2]}
  fig06:
    title: The attractors of Table 1, at a = 1.5
    caption: >-
      At r = 2.6265 the pest-free cycle does not attract, so there is one attractor. A rare pest
      grows on that cycle by only 0.04% in a generation.
    run: bistable
    panels: {kind: attractors, each: r}
    aspect: 0.7
    share_x: true
    share_y: true
  fig07:
    title: The interior attractor collapses as r grows, at a = 0.95
    caption: >-
      Above, one long orbit, and short ones from outside its basin. Below, the basins. At r = 3.85 the orbit follows
      what is left of the attractor for a while, and then leaks to the x axis.
    panels:
      - kind: phase
        run: collapse
        each: r
        color: y
        size: 0.6
        label: from (0.3, 2.5)
        x_limits: [0, 1.5]
        y_limits: [-0.1, 4.5]
        overlays:
          - {kind: points, run: outside, at: {time: {from: 1}}, x: x, y: y, color: sky, size: 0.9, label: from x = 1.2}
      - {kind: basins, run: around_collapse, each: r}
  regimes:
    title: The regime and the largest Lyapunov exponent, from (0.4, 1.3)
    caption: Where two attractors coexist, the chart shows the one that this start reaches.
    run: chart
    panels:
      - {kind: regimes, x: r, y: a}
      - {kind: heatmap, value: lyapunov, x: r, y: a, limits: [-0.6, 0.6]}
  rare_pest:
    title: A pest far below the rounding of 1 − exp(−ay) still returns
    run: rare_pest
    panels: {kind: series, y: y, y_scale: log, title: "r = {r}, a = {a}"}

tables:
  table1:
    title: The attractors at a = 1.5
    run: bistable
    digits: 4
    columns: [pest_free, regime, period, lyapunov, share]
  two_fates:
    title: Where the starts of Figure 5 end
    run: two_fates
    digits: 4
    columns: [pest_free, regime, period, lyapunov, invasion]

claims:
  period_nine:
    says: At r = 2.7, a = 2.1 there is a cycle of period 9.
    source: Figure 3
    run: orbits
    value: period[case = period_nine]
    expected: 9
  invariant_loop:
    says: At r = 2.45, a = 1.5 the orbit is dense on a loop.
    source: Figure 4
    run: orbits
    value: regime[case = loop]
    expected: quasiperiodic
  small_outbreak_dies:
    says: From (0.2, 0.25) the herbivore dies out, and the plant has period 2.
    source: Figure 5
    run: two_fates
    value: period[pest_free, case = small_outbreak]
    expected: 2
  large_outbreak_persists:
    says: From (0.57, 0.9) both settle at an interior equilibrium.
    source: Figure 5
    run: two_fates
    value: regime[not pest_free, case = large_outbreak]
    expected: equilibrium
  case_1_interior:
    says: At r = 2.6265, a = 1.5 the interior attractor is an invariant loop.
    source: Table 1
    run: bistable
    value: regime[not pest_free, r = 2.6265]
    expected: quasiperiodic
  case_1_pest_free:
    says: At r = 2.6265, a = 1.5 the pest-free attractor has period 2.
    source: Table 1
    run: bistable
    value: period[pest_free, r = 2.6265]
    expected: 2
    note: Without the pest the cycle has period 4, and a rare pest still grows on it, so it does not attract.
  case_2_interior:
    says: At r = 2.65, a = 1.5 the interior attractor is an invariant loop.
    source: Table 1
    run: bistable
    value: regime[not pest_free, r = 2.65]
    expected: quasiperiodic
  case_2_pest_free:
    says: At r = 2.65, a = 1.5 the pest-free attractor has period 4.
    source: Table 1
    run: bistable
    value: period[pest_free, r = 2.65]
    expected: 4
  case_3_interior:
    says: At r = 2.81, a = 1.5 the interior attractor has period 21.
    source: Table 1
    run: bistable
    value: period[not pest_free, r = 2.81]
    expected: 21
  case_3_pest_free:
    says: At r = 2.81, a = 1.5 the pest-free attractor is chaotic.
    source: Table 1
    run: bistable
    value: regime[pest_free, r = 2.81]
    expected: chaotic
  case_4_interior:
    says: At r = 2.98, a = 1.5 the interior attractor has period 6.
    source: Table 1
    run: bistable
    value: period[not pest_free, r = 2.98]
    expected: 6
    note: It is chaotic in six narrow bands. Period 6 is right at r = 2.97. Period 0 means none.
  case_4_pest_free:
    says: At r = 2.98, a = 1.5 the pest-free attractor is chaotic.
    source: Table 1
    run: bistable
    value: regime[pest_free, r = 2.98]
    expected: chaotic
  period_six_nearby:
    says: The period 6 of Case 4 is found at r = 2.97.
    source: This study
    run: orbits
    value: period[case = near_period_six]
    expected: 6
  two_strange_attractors:
    says: At r = 3.8, a = 0.95 two chaotic attractors coexist.
    source: Figure 7
    run: around_collapse
    value: regime[r = 3.8]
    expected: [chaotic, chaotic]
  collapse:
    says: The interior attractor is there at r = 3.8 and 3.84, and gone at 3.85.
    source: Figure 7
    run: around_collapse
    value: any(not pest_free, attractor_id)
    expected: [true, true, false]
