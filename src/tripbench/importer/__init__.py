"""Reading the spreadsheets that plants have: cause-and-effect matrices and I/O lists.

Start at `workbooks`. It reads each sheet as a `grid`, and `sorting` tells what the sheet is. For a matrix,
`layout` finds its columns and rows, and `trips` turns those into SIFs. `io_list` fills in the devices, and
`rig` wires them. A workbook that `export` wrote has known columns, and goes to `exported` instead.

All of them read text with `cells`, take `answers` from the mapping file, and put whatever they assume or
doubt in `findings`, which `report` prints. Nothing that could change a trip is guessed or dropped unasked.
"""
