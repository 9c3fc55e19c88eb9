title: Kang, Armbruster and Kuang (2008)
description: Dynamics of a plant-herbivore model.
model: plant_herbivore
default_figures: false

shared:
  - &starts
    x_start: {from: 0.01, to: 2.5, points: 128}
    y_start: {from: 0.01, to: 2.5, points: 128}

cases:
  none: {label: "r = 1.2, a = 0.8", parameters: {r: 1.2, a: 0.8}}
  one: {label: "r = 2.4, a = 1.2", parameters: {r: 2.4, a: 1.2}}
  two: {label: "r = 2.6, a = 0.98", parameters: {r: 2.6, a: 0.98}}
  period_nine: {parameters: {r: 2.7, a: 2.1}}
  loop: {parameters: {r: 2.45, a: 1.5}}
  near_period_six: {parameters: {r: 2.97, a: 1.5}}
  small_outbreak: {label: "from (0.2, 0.25)", start: {x: 0.2, y: 0.25}}
  large_outbreak: {label: "from (0.57, 0.9)", start: {x: 0.57, y: 0.9}}

runs:
  nullclines:
    title: The nullclines and equilibria of Figure 1
    kind: nullclines
    over: {case: [none, one, two]}
    within: {x: [0, 1.3], y: [0, 3]}
  equilibria:
    title: The equilibria over a grid of r and a
    kind: equilibria
    over: {r: [0.3, 1, 1.5, 1.95, 2.5, 3, 4], a: [0.3, 0.7, 0.95, 1.05, 1.5, 2.5]}
    within: {x: [0, 2], y: [0, 14]}
  curves:
    title: The bifurcation curves of the equilibria
    kind: branches
    vary: {r: [0.5, 4.5], a: [0.5, 2.5]}
    within: {x: [0, 2], y: [0, 9]}
  fold:
    title: The equilibria along r, at a = 0.95
    kind: branches
    parameters: {a: 0.95}
    vary: {r: [1.5, 4]}
    within: {x: [0, 2], y: [0, 9]}
    doublings: 0
  crisis:
    title: Where the interior attractor disappears as r grows
    kind: crisis
    over: {a: [0.9, 0.95, 1, 1.1, 1.2, 1.35, 1.5, 1.65, 1.8, 2]}
    start: {x: 0.3, y: 2.5}
    vary: {r: [3, 4.5]}
  crisis_at_low_a:
    title: The same where the attractor exists only at higher r
    kind: crisis
    over: {a: [0.65, 0.72, 0.8, 0.9]}
    start: {x: 0.3, y: 4}
    vary: {r: [3.85, 5]}
  pest_free:
    title: The plant alone, and the growth of a rare pest on it
    kind: longrun
    start: {x: 0.5, y: 0}
    over:
      r: {from: 0.5, to: 4.5, points: 801}
      a: [0.5, 0.99, 2.5]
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
  case_1_without_pest:
    title: The plant alone in Case 1 of Table 1
    kind: longrun
    parameters: {r: 2.6265, a: 1.5}
    start: {x: 0.5, y: 0}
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
  fig01:
    title: No, one and two interior equilibria
    caption: The paper's f₁ and f₂ are these nullclines, rearranged; they cross at the same points.
    run: nullclines
    panels: {kind: nullclines, x: y, each: case}
  fig02:
    title: The bifurcation diagram, with every curve computed
    caption: >-
      The ground shows the plant's regime without the pest. In 1 and 2 the pest dies out. In 3 a stable
      interior equilibrium coexists with that fate, and in 4 a loop or chaos does. In 5 no interior
      attractor is left. In 6 the pest persists on a loop or in chaos, and in 7 at an equilibrium.
      A second flip curve runs along the fold, too close to show.
      The torus curve is the paper's Neimark-Sacker curve.
    width: 5.6
    aspect: 0.72
    panels:
      kind: regimes
      run: pest_free
      x: r
      y: a
      periods: false
      pest_free: false
      pale: true
      x_limits: [0.5, 4.5]
      y_limits: [0.65, 2]
      overlays:
        - {kind: branches, run: curves, kinds: flip, attracting_only: true}
        - {kind: branches, run: curves, kinds: [transcritical, fold, torus]}
        - &crisis {kind: series, run: crisis, x: r, y: a, color: black, style: solid, label: crisis}
        - {<<: *crisis, run: crisis_at_low_a}
        - kind: labels
          labels:
            - {text: "1", x: 1.25, y: 0.82}
            - {text: "2", x: 2.4, y: 0.78}
            - {text: "3", x: 3.2, y: 0.91}
            - {text: "4", x: 3.78, y: 0.86}
            - {text: "5", x: 3.95, y: 1.5}
            - {text: "6", x: 2.65, y: 1.68}
            - {text: "7", x: 1.4, y: 1.4}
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
  branches:
    title: The equilibria along r, at a = 0.95
    run: fold
    panels: {kind: branches}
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
  interior_equilibria:
    says: The three settings of Figure 1 have no, one and two interior equilibria.
    source: Figure 1
    run: nullclines
    value: count(x > 0 and y > 0, point)
    expected: [0, 1, 2]
  origin_is_a_saddle:
    says: The origin is always a saddle.
    source: Section 2
    run: equilibria
    value: all(unstable_directions[x == 0 and y == 0] == 1)
  bounded:
    says: Both populations stay at or below exp(r - 1) / r.
    source: Proposition 2.1
    run: chart
    value: max(max(x_max, y_max) * r / exp(r - 1))
    at_most: 1.000000001
    note: The value is the largest ratio to that bound over the regime chart.
  no_interior_equilibrium:
    says: For r < 2 and a < 1 there is no interior equilibrium.
    source: Proposition 3.1
    run: equilibria
    value: count(x > 0 and y > 0 and r < 2 and a < 1)
    expected: 0
  one_interior_equilibrium:
    says: For a > 1 there is exactly one.
    source: Proposition 3.2
    run: equilibria
    value: count(x > 0 and y > 0, point)[a > 1]
    expected: 1
  jury_test:
    says: An interior equilibrium is stable where inequality (23) holds.
    source: Section 3
    run: equilibria
    value: >-
      all((stable == (2 > 1 + a * x * (1 - r * x) * exp(a * y) > abs(1 + (a - r) * x)))[x > 0 and y > 0])
  transversally_stable:
    says: For a < 1 a rare pest shrinks on every attractor of the plant alone.
    source: Theorem 4.1
    run: pest_free
    value: max(invasion[a < 1])
    at_most: 0
  transcritical:
    says: The transcritical bifurcation is at a = 1.
    source: Figure 2
    run: curves
    value: max(abs(special_a[special_kind == "transcritical"] - 1))
    at_most: 1e-6
  flip:
    says: The equilibrium (1, 0) doubles its period at r = 2.
    source: Figure 2
    run: curves
    value: max(abs(special_r[special_kind == "flip" and special_y == 0] - 2))
    at_most: 1e-6
  stable_from_the_fold:
    says: Of the two interior equilibria that the fold makes, the one with more herbivores is stable.
    source: Section 3.2, region 3
    run: fold
    value: min(special_r[special_kind == "flip" and special_y > 0]) - min(special_r[special_kind == "fold"])
    at_most: 0
    note: >-
      The value is the stretch of r from the fold to a flip, at a = 0.95, in which neither is stable.
      That is a thin strip along the edge of region 3, and the claim holds in the rest.
  crisis:
    says: At a = 0.95 the interior attractor collapses between r = 3.84 and 3.85.
    source: Figure 7
    run: crisis
    value: r[a = 0.95]
    at_least: 3.84
    at_most: 3.85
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
    run: case_1_without_pest
    value: period
    expected: 2
  case_1_bistable:
    says: At r = 2.6265, a = 1.5 that cycle attracts.
    source: Table 1
    run: case_1_without_pest
    value: invasion
    at_most: 0
    note: The value is the growth rate of a rare pest on the cycle. It is only just above zero.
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
