format: 1
name: Proof-tested plant
scan: 10 ms
parts:
  transmitter: {lambda_du: 1.0e-6 /h, type: B}
  switch: {lambda_du: 5.0e-7 /h, type: A}
  valve: {lambda_du: 2.0e-6 /h, type: A}
  stroked-valve: {lambda_du: 3.0e-6 /h, type: A, partial_stroke: {interval: 90 d, coverage: 60 %}}
  plc: {lambda_du: 1.0e-7 /h, type: B}
inputs:
  10/PT-1: {range: [0, 100], unit: barg, parts: [transmitter], installed: 2023-06-01}
  ZS-1: {type: digital, parts: [switch], installed: 2023-06-01}
  LS-2: {type: digital, parts: [switch], installed: 2023-06-01}
  LS-3: {type: digital, parts: [switch], installed: 2023-06-01}
outputs:
  10/XV-1: {travel: 300 ms, max_travel: 2 s, max_leak: 5, parts: [stroked-valve], installed: 2023-06-01}
  XV-2: {travel: 300 ms, max_travel: 2 s, parts: [valve], installed: 2023-06-01}
  XV-3: {travel: 100 ms, max_travel: 2 s, max_leak: 5, parts: [valve], installed: 2023-06-01}
sifs:
  10/SIF-1:
    sil: 1
    response_time: 3 s
    test_interval: 1 y
    solver: [plc]
    causes:
      10/PAHH-1: {sensors: [10/PT-1], above: 80, enabled_when: ZS-1}
    effects: [10/XV-1]
  SIF-2:
    sil: 1
    budget: {final: 2 s}    # with no limit on the solver's time, each effect is timed apart
    test_interval: 1 y
    solver: [plc]
    causes:
      LAHH-2: {sensors: [LS-2]}
    effects: [XV-2]
  SIF-3:
    sil: 1
    budget: {solver: 250 ms}
    test_interval: 1 y
    solver: [plc]
    causes:
      LAHH-3: {sensors: [LS-3]}
    effects: [XV-3]
