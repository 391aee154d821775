"""Where things are on a matrix sheet: its headings, effects, legend and rows."""
