format: 1
solver: plc
links:
  plc: {protocol: modbus-tcp, host: 127.0.0.1, port: 25021, timeout: 5 s}
bench:
  PT-11: {drive: manual, enters: process}
  ZS-1: {link: plc, address: coil 0, enters: process}
  LS-22: {link: plc, address: coil 1, enters: process}
  SIF-11.reset: {link: plc, address: coil 2}
  SIF-22.reset: {link: plc, address: coil 3}
  11/XV-11: {link: plc, address: discrete 0}
  11/XV-11.safe: {link: plc, address: discrete 1}
  11/XV-11.normal: {link: plc, address: discrete 2}
  XV-22: {link: plc, address: discrete 3}
  XV-22.safe: {link: plc, address: discrete 4}
  XV-22.normal: {link: plc, address: discrete 5}
