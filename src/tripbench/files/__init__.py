"""Reads text, YAML, CSV and XLSX files as people save them, and reports problems by their place."""
