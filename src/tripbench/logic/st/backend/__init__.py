"""The back end: turns the typed tree into Python, and runs it. It never imports the front end."""
