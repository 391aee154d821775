"""The former name of `OperatorDisplay`."""

from tripbench.runtime import operator_panel

Row = operator_panel.Row


class Board(operator_panel.OperatorDisplay):
    unconfirmed = property(lambda self: self.output_alarms)
