"""Runs IEC 61131-3 Structured Text. `frontend` builds a typed tree, and `backend` turns it into Python."""
