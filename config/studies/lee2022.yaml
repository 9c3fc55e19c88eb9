title: Lee, Han, Kim and Kang (2022)
description: >-
  Optimal control of a discrete-time plant-herbivore/pest model with bistability in fluctuating
  environments. Case 132 uses the parameters of Cases 1, 3 and 2 in turn, from the first step.
model: plant_herbivore

shared:
  - &starts  # the middles of 512 equal cells from 0 to 2.5
    x_start: {from: 0.00244140625, to: 2.49755859375, points: 512}
    y_start: {from: 0.00244140625, to: 2.49755859375, points: 512}
  - &constant ["1", "2", "3"]
  - &fluctuating ["12", "13", "23", "123", "132"]

cases:
  "1": {label: Case 1, parameters: {r: 2.45, a: 0.98}}
  "2": {label: Case 2, parameters: {r: 2.81, a: 1.5}}
  "3": {label: Case 3, parameters: {r: 2.98, a: 1.5}}
  "12": {label: Case 12, parameters: {r: {cycle: [2.45, 2.81]}, a: {cycle: [0.98, 1.5]}}}
  "21": {label: Case 21, parameters: {r: {cycle: [2.81, 2.45]}, a: {cycle: [1.5, 0.98]}}}
  "13": {label: Case 13, parameters: {r: {cycle: [2.45, 2.98]}, a: {cycle: [0.98, 1.5]}}}
  "31": {label: Case 31, parameters: {r: {cycle: [2.98, 2.45]}, a: {cycle: [1.5, 0.98]}}}
  "23": {label: Case 23, parameters: {r: {cycle: [2.81, 2.98]}, a: {cycle: [1.5, 1.5]}}}
  "32": {label: Case 32, parameters: {r: {cycle: [2.98, 2.81]}, a: {cycle: [1.5, 1.5]}}}
  "123": {label: Case 123, parameters: {r: {cycle: [2.45, 2.81, 2.98]}, a: {cycle: [0.98, 1.5, 1.5]}}}
  "231": {label: Case 231, parameters: {r: {cycle: [2.81, 2.98, 2.45]}, a: {cycle: [1.5, 1.5, 0.98]}}}
  "312": {label: Case 312, parameters: {r: {cycle: [2.98, 2.45, 2.81]}, a: {cycle: [1.5, 0.98, 1.5]}}}
  "132": {label: Case 132, parameters: {r: {cycle: [2.45, 2.98, 2.81]}, a: {cycle: [0.98, 1.5, 1.5]}}}
  "213": {label: Case 213, parameters: {r: {cycle: [2.81, 2.45, 2.98]}, a: {cycle: [1.5, 0.98, 1.5]}}}
  "321": {label: Case 321, parameters: {r: {cycle: [2.98, 2.81, 2.45]}, a: {cycle: [1.5, 1.5, 0.98]}}}

runs:
  basins:
    title: Attractors and basins in a constant environment
    kind: basins
    over: {case: *constant, <<: *starts}
  fluctuating_basins:
    title: Attractors and basins in a fluctuating environment, in every order
    kind: basins
    over:
      case: ["12", "21", "13", "31", "23", "32", "123", "231", "312", "132", "213", "321"]
      <<: *starts
  reduction: &constant_control
    title: Constant control by reduction
    kind: simulate
    over: {case: *constant, u: [0, 0.3, 0.5]}
    start: {x: 1, y: 1.5}
    until: 1000
  removal:
    <<: *constant_control
    title: Constant control by removal
    model: plant_herbivore_removal
  fluctuating:
    title: Series in a fluctuating environment
    kind: simulate
    over: {case: *fluctuating}
    start: {x: 1, y: 2}
    until: 500
  order:
    title: The same seasons in the opposite order
    kind: simulate
    over: {case: ["13", "31", "23", "32"], x_start: [0.5, 1]}
    start: {y: 1}
    until: 1000

figures:
  fig01:
    title: The two attractors of each case
    run: basins
    panels: {kind: attractors, each: case}
    share_x: true
    share_y: true
  fig02:
    title: Their basins
    caption: The marks are the two starts from which each case is controlled in Figures 6 to 8.
    run: basins
    panels:
      - kind: basins
        title: "{case}"
        at: {case: "1"}
        overlays:
          - &centre {kind: points, x: 0.6, y: 2, color: black, label: central start}
          - &edge {kind: points, x: 1, y: 1.5, color: black, marker: square, label: start near the edge}
      - kind: basins
        title: "{case}"
        at: {case: "2"}
        overlays: [{<<: *centre, x: 1, y: 1.5}, {<<: *edge, x: 2, y: 0.5}]
      - kind: basins
        title: "{case}"
        at: {case: "3"}
        overlays: [{<<: *centre, x: 1, y: 1.5}, {<<: *edge, x: 1.5, y: 1}]
  fig03:
    title: Series without control, from (1, 1.5)
    run: reduction
    at: {u: 0, time: {to: 100}}
    panels: {kind: series, each: case}
    share_y: true
    aspect: 0.75
  fig04:
    title: Constant control of 0.3, from (1, 1.5)
    at: {u: 0.3, time: {to: 100}}
    each: case
    aspect: 0.45
    share_y: true
    panels: &both_controls
      - {kind: series, run: removal, title: "{case}, removal"}
      - {kind: series, run: reduction, title: "{case}, reduction"}
  fig05:
    title: Constant control of 0.5, from (1, 1.5)
    at: {u: 0.5, case: ["2", "3"], time: {to: 100}}
    each: case
    aspect: 0.45
    share_y: true
    panels: *both_controls
  fig10:
    title: Series in a fluctuating environment
    caption: The paper gives no start. This one is (1, 2), from which the pest persists in each case.
    run: fluctuating
    panels: {kind: series, each: case}
    columns: 1
    aspect: 0.16
    share_y: true
  fig11:
    title: Basins in constant and fluctuating environments
    panels:
      - {kind: basins, run: basins, each: case}
      - {kind: basins, run: fluctuating_basins, at: {case: *fluctuating}, each: case}
  fig12:
    title: Attractors in a fluctuating environment
    run: fluctuating_basins
    at: {case: *fluctuating}
    panels: {kind: attractors, each: case}
    share_x: true
    share_y: true
  fig13:
    title: The same seasons in the opposite order
    caption: The orbits differ, but each pair reaches the same attractor, one step apart.
    run: order
    at: {time: {to: 100}}
    columns: 2
    aspect: 0.45
    share_y: true
    panels:
      - {kind: series, at: {case: ["13", "31"], x_start: 1}, each: case, title: "{case}, from (1, 1)"}
      - {kind: series, at: {case: ["23", "32"], x_start: 0.5}, each: case, title: "{case}, from (0.5, 1)"}

tables:
  table1:
    title: The attractors in a constant environment
    run: basins
    digits: 4
    columns: &attractors [pest_free, regime, period, lyapunov, share]
  tables3and4:
    title: The attractors in a fluctuating environment
    caption: Rotating the order of the seasons changes the basins, and not the attractors.
    run: fluctuating_basins
    digits: 4
    columns: *attractors

claims:
  case_1_interior:
    says: In Case 1 the interior attractor is an equilibrium.
    source: Table 1
    run: basins
    at: {case: "1"}
    value: regime[not pest_free]
    expected: equilibrium
  case_1_pest_free:
    says: In Case 1 the pest-free attractor has period 2.
    source: Table 1
    run: basins
    at: {case: "1"}
    value: period[pest_free]
    expected: 2
  case_2_interior:
    says: In Case 2 the interior attractor has period 21.
    source: Table 1
    run: basins
    at: {case: "2"}
    value: period[not pest_free]
    expected: 21
  case_2_pest_free:
    says: In Case 2 the pest-free attractor is chaotic.
    source: Table 1
    run: basins
    at: {case: "2"}
    value: regime[pest_free]
    expected: chaotic
  case_3_interior:
    says: In Case 3 the interior attractor has period 6.
    source: Table 1
    run: basins
    at: {case: "3"}
    value: period[not pest_free]
    expected: 6
    note: It is chaotic in six narrow bands, which look like six points. Period 0 means none.
  case_3_pest_free:
    says: In Case 3 the pest-free attractor is chaotic.
    source: Table 1
    run: basins
    at: {case: "3"}
    value: regime[pest_free]
    expected: chaotic
  case_12_interior:
    says: In Case 12 the interior attractor has period 2.
    source: Table 3
    run: fluctuating_basins
    at: {case: "12"}
    value: period[not pest_free]
    expected: 2
  case_12_pest_free:
    says: In Case 12 the pest-free attractor has period 6.
    source: Table 3
    run: fluctuating_basins
    at: {case: "12"}
    value: period[pest_free]
    expected: 6
    note: There are two pest-free attractors, and neither has period 6.
  case_13_interior:
    says: In Case 13 the interior attractor has period 2.
    source: Table 3
    run: fluctuating_basins
    at: {case: "13"}
    value: period[not pest_free]
    expected: 2
  case_13_pest_free:
    says: In Case 13 the pest-free attractor is chaotic.
    source: Table 3
    run: fluctuating_basins
    at: {case: "13"}
    value: regime[pest_free]
    expected: chaotic
    note: The chaotic one is there. A second, of period 4, coexists with it.
  case_23_interior:
    says: In Case 23 the interior attractor is chaotic.
    source: Table 3
    run: fluctuating_basins
    at: {case: "23"}
    value: regime[not pest_free]
    expected: chaotic
  case_23_pest_free:
    says: In Case 23 the pest-free attractor is chaotic.
    source: Table 3
    run: fluctuating_basins
    at: {case: "23"}
    value: regime[pest_free]
    expected: chaotic
  case_123_interior:
    says: In Case 123 the interior attractor has period 3.
    source: Table 4
    run: fluctuating_basins
    at: {case: "123"}
    value: period[not pest_free]
    expected: 3
  case_123_pest_free:
    says: In Case 123 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "123"}
    value: regime[pest_free]
    expected: chaotic
  case_132_interior:
    says: In Case 132 the interior attractor has period 6.
    source: Table 4
    run: fluctuating_basins
    at: {case: "132"}
    value: period[not pest_free]
    expected: 6
  case_132_pest_free:
    says: In Case 132 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "132"}
    value: regime[pest_free]
    expected: chaotic
  case_213_interior:
    says: In Case 213 the interior attractor has period 6.
    source: Table 4
    run: fluctuating_basins
    at: {case: "213"}
    value: period[not pest_free]
    expected: 6
  case_213_pest_free:
    says: In Case 213 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "213"}
    value: regime[pest_free]
    expected: chaotic
  case_231_interior:
    says: In Case 231 the interior attractor has period 3.
    source: Table 4
    run: fluctuating_basins
    at: {case: "231"}
    value: period[not pest_free]
    expected: 3
  case_231_pest_free:
    says: In Case 231 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "231"}
    value: regime[pest_free]
    expected: chaotic
  case_312_interior:
    says: In Case 312 the interior attractor has period 3.
    source: Table 4
    run: fluctuating_basins
    at: {case: "312"}
    value: period[not pest_free]
    expected: 3
  case_312_pest_free:
    says: In Case 312 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "312"}
    value: regime[pest_free]
    expected: chaotic
  case_321_interior:
    says: In Case 321 the interior attractor has period 6.
    source: Table 4
    run: fluctuating_basins
    at: {case: "321"}
    value: period[not pest_free]
    expected: 6
  case_321_pest_free:
    says: In Case 321 the pest-free attractor is chaotic.
    source: Table 4
    run: fluctuating_basins
    at: {case: "321"}
    value: regime[pest_free]
    expected: chaotic
  weak_reduction:
    says: Reduction with u = 0.3 removes the pest in Case 1, and not in Cases 2 and 3.
    source: Figure 4
    run: reduction
    value: last(y[u = 0.3], time) < 0.001
    expected: [true, false, false]
  weak_removal:
    says: Removal with u = 0.3 removes the pest in Case 1, and not in Cases 2 and 3.
    source: Figure 4
    run: removal
    value: last(y[u = 0.3], time) < 0.001
    expected: [true, false, false]
  strong_control:
    says: With u = 0.5 both controls remove the pest in all three cases.
    source: Figure 5
    at: {u: 0.5, time: 1000}
    value: max(removal.y, reduction.y)
    at_most: 0.001
  order_changes_orbits:
    says: The order of the seasons changes the orbit from a given start.
    source: Figure 13
    run: order
    value: >-
      min(max(abs(y[case = 13] - y[case = 31])[x_start = 1]),
          max(abs(y[case = 23] - y[case = 32])[x_start = 0.5]))
    at_least: 0.1
    note: The value is the widest gap in the pest between two orders, for the pair where it is less.
  order_changes_basins:
    says: The pest persists from more starts in Case 13 than in Case 31.
    source: This study
    run: fluctuating_basins
    value: sum(share[not pest_free, case = 13]) - sum(share[not pest_free, case = 31])
    at_least: 0.05
