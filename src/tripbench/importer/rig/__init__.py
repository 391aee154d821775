"""The rig file that I/O lists with addresses describe."""
