"""Finds what changed between two projects, and which SIFs the changes affect."""
