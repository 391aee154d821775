format: 1
solver: plc
links:
  plc: {protocol: modbus-tcp, host: 127.0.0.1, port: 25021, timeout: 5 s}
bench:
  10/PT-1: {link: plc, address: holding 0, type: float32, enters: process}
  ZS-1: {link: plc, address: coil 0, enters: process}
  LS-2: {link: plc, address: coil 1, enters: process}
  10/SIF-1.reset: {link: plc, address: coil 2}
  SIF-2.reset: {link: plc, address: coil 3}
  10/XV-1: {link: plc, address: discrete 0}
  10/XV-1.safe: {link: plc, address: discrete 1}
  10/XV-1.normal: {link: plc, address: discrete 2}
  XV-2: {link: plc, address: discrete 3}
  XV-2.safe: {link: plc, address: discrete 4}
  XV-2.normal: {link: plc, address: discrete 5}
