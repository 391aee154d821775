"""What the text of one cell means. Nothing here knows of sheets, rows or findings."""
