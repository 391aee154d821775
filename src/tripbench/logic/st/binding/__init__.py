"""Connects a user's program to a project's signals, or to a trace."""
