"""The former name of `OperatorControls`."""

from tripbench.runtime.operator_panel import OperatorControls

Desk = OperatorControls
