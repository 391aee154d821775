# Every kind of step.
format: 1
procedures:
  every-step:
    title: Every step
    sif: SIF-1
    steps:
      - ask: Open the vent
      - {ask: "Any leak?", answer: no}
      - {ask: Air, min: 5, max: 7, unit: barg}
      - inject: XV-1:slow=2s
      - {ramp: TT-1A, to: 115, over: 2 s}
      - {expect_not: XV-1, is: safe, for: 2 s}
      - {set: TT-1A, to: 125}
      - {expect: XV-1, is: safe, within: 2 s}
      - {expect: TT-1A, above: 120}
      - {set: TT-1A, to: 12 mA}
      - wait: 2 s
      - {expect: TT-1A, below: 110}
      - press: SIF-1.reset
      - {set: TT-1B, to: bad}
