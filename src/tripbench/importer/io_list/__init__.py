"""I/O lists and register maps, and what they say about devices."""
