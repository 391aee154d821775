format: 1
name: R-100 polymerisation reactor
scan: 50 ms
bypass_limit: 1 h
on_bypass_limit: remove
inputs:
  ZS-100: {type: digital, description: Monomer feed phase selected}
  TT-101A: {range: [0, 200], unit: degC, description: Reactor temperature}
  TT-101B: {range: [0, 200], unit: degC}
  TT-101C: {range: [0, 200], unit: degC}
  PT-102A: {range: [0, 16], unit: barg, fault_delay: 2 s, description: Reactor pressure}
  PT-102B: {range: [0, 16], unit: barg, fault_delay: 2 s}
  PSE-102: {type: digital, description: Bursting disc intact}
  FT-103: {range: [0, 400], unit: m3/h, description: Jacket circulation}
  VSH-103: {type: digital, trip_when: 1, description: Jacket pump vibration}
  ST-104: {range: [0, 150], unit: rpm, description: Agitator speed}
  XS-104: {type: digital, description: Agitator motor on load}
  LT-201: {range: [0, 100], unit: "%", reverse: true, description: Solvent tank level (radar)}
  LSHH-201: {type: digital, description: Solvent tank level switch}
  AT-301A: {range: [0, 100], unit: "%LEL", fault_delay: 3 s, description: Drum store gas}
  AT-301B: {range: [0, 100], unit: "%LEL", fault_delay: 3 s}
outputs:
  XV-101: {description: Monomer feed, travel: 2 s}
  XV-102: {description: Initiator feed, travel: 1 s}
  XV-103: {description: Jacket steam, travel: 2 s}
  BDV-104: {description: Vent to catch tank, travel: 2 s}
  P-103: {kind: motor, description: Jacket pump}
  XV-105: {description: Inhibitor injection, energise_to_trip: true, travel: 1 s}
  P-201: {kind: motor, description: Solvent unloading pump}
  XV-201: {description: Solvent tank inlet, travel: 3 s}
  XA-301: {kind: alarm, energise_to_trip: true, description: Drum store sounder}
  XY-301: {kind: relay, description: Drum store socket supply}
sifs:
  SIF-101:
    description: Reactor high temperature
    response_time: 5 s
    causes:
      TAHH-101: {sensors: [TT-101A, TT-101B, TT-101C], vote: 2oo3, above: 150, deadband: 5, pre_alarm: 135, deviation: 12, on_fault: trip, on_bypass: reduce}
    effects: [XV-101, XV-102, XV-103]
  SIF-102:
    description: Reactor high pressure
    response_time: 5 s
    causes:
      PAHH-102: {sensors: [PT-102A, PT-102B], vote: 1oo2, above: 11, deadband: 0.5, pre_alarm: 9.5, on_fault: exclude}
      PAH-102D: {sensors: [PSE-102], max_bypassed: 0, effects: [XV-101, XV-103]}
    effects: [XV-101, XV-103, {tag: BDV-104, after: 10 s, response_time: 15 s}]
  SIF-103:
    description: Loss of jacket cooling
    response_time: 10 s
    causes:
      FALL-103: {sensors: [FT-103], below: 100, deadband: 20, delay: 5 s, startup_override: 20 s}
      VAHH-103: {sensors: [VSH-103], delay: 2 s, effects: [P-103]}
    effects: [XV-101, P-103]
  SIF-104:
    description: Loss of agitation while feeding
    response_time: 8 s
    causes:
      SALL-104: {sensors: [ST-104, XS-104], vote: 2oo2, below: 30, deadband: 5, delay: 3 s, enabled_when: ZS-100, on_fault: trip, on_bypass: healthy}
    effects: [XV-101, XV-102]
  SIF-105:
    description: Reaction kill
    response_time: 10 s
    causes:
      UA-105: {sensors: [SIF-101, SIF-104], vote: 2oo2, delay: 2 s}
      PAHHH-105: {sensors: [PT-102A, PT-102B], vote: 2oo2, above: 14, deadband: 0.5, on_fault: exclude}
    effects: [XV-105, XV-102]
  SIF-201:
    description: Solvent tank overfill
    response_time: 6 s
    causes:
      LAHH-201: {sensors: [LT-201, LSHH-201], vote: 1oo2, above: 90, deadband: 4, delay: 2 s}
    effects: [P-201, {tag: XV-201, after: 6 s, response_time: 14 s}]
  SIF-301:
    description: Drum store gas
    reset: auto
    response_time: 4 s
    causes:
      AAHH-301: {sensors: [AT-301A, AT-301B], vote: 2oo2, above: 40, deadband: 5, pre_alarm: 20, delay: 1.5 s, on_fault: use_value}
    effects: [XA-301, XY-301]
