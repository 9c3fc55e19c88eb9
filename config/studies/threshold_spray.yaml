title: Spraying at a threshold
description: The sprays set their own rhythm, whose length grows with the share of mosquitoes killed.
model: mosquito_spray
start: {M: 300, I: 20}

runs:
  season: {kind: simulate, until: 80}
  rhythm:
    kind: longrun
    over:
      H: [100, 150, 200]
      p: {from: 0.05, to: 0.99, points: 48}

figures:
  sprays:
    columns: 3
    panels:
      - {kind: series, run: season}
      - {kind: phase, run: season}
      - {kind: series, run: rhythm, x: p, y: period_time, y_label: days between sprays}

claims:
  held:
    says: Infected birds are held at the threshold or below, on a cycle of one or two sprays.
    run: rhythm
    value: regime == "periodic" and period <= 2 and I_max < H + 1e-6
