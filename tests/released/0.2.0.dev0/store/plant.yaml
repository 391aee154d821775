format: 1
name: Released plant
parts:
  transmitter: {lambda_du: 1.0e-6 /h, type: B}
  valve: {lambda_du: 2.0e-6 /h, type: A}
  plc: {pfd: 1.0e-4, type: B}
inputs:
  TT-1: {range: [0, 200], unit: °C, parts: [transmitter], installed: 2020-01-01}
outputs:
  XV-1: {travel: 1 s, max_travel: 2 s, parts: [valve], installed: 2020-01-01}
sifs:
  SIF-1:
    sil: 1
    response_time: 3 s
    test_interval: 1 y
    solver: [plc]
    causes:
      TAHH-1: {sensors: [TT-1], above: 120}
    effects: [XV-1]
