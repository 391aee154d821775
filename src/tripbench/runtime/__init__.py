"""The live emulator: its scan, I/O and server processes, and the watchdog that drives the outputs safe."""
