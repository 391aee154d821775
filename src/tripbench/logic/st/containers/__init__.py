"""Reads the Structured Text out of vendors' files."""
