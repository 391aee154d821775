"""Plays long sequences of steps that the oracle judges, and reduces one that fails to the steps it needs."""
