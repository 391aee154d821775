# Every form of a program's variable.
format: 1
name: Every variable
variables:
  TT-1A: {name: "%IW2", raw: [0, 27648]}
  TT-1B: {name: outlet.second, unit: mA}
  ZS-4: {invert: true}
  XV-1: steam_inlet
