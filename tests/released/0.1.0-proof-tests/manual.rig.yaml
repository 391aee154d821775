format: 1
solver: plc
bench:
  LS-3: manual
  SIF-3.reset: manual
  XV-3: manual
  XV-3.safe: manual
