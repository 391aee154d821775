"""The SIL verification report."""
