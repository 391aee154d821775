"""The causes and marks of a matrix that `export` wrote."""

from typing import Any

from tripbench.files.problems import quoted
from tripbench.importer.answers import Answers
from tripbench.importer.cells.directions import HIGH, stated_direction
from tripbench.importer.cells.marks import is_nothing, may_be_mark
from tripbench.importer.cells.quantities import same_unit
from tripbench.importer.cells.tags import expand_tags, tags_in
from tripbench.importer.exported.tables import ExportedTable
from tripbench.importer.exported_layout import MANUAL_TRIP
from tripbench.importer.findings import Findings
from tripbench.importer.layout.legend import read_legend
from tripbench.importer.trips.marks import Marks
from tripbench.units import write_duration

_DEFAULTS = {"on_fault": "trip", "on_bypass": "exclude", "max_bypassed": 1, "vote": "1oo1"}


class ExportedCauses:
    """Adds the SIFs to `data`, which already holds the inputs and outputs."""

    def __init__(
        self,
        table: ExportedTable,
        data: dict[str, Any],
        cells: dict[str, str],
        answers: Answers,
        findings: Findings,
    ) -> None:
        self._table, self._data, self._cells, self._findings = table, data, cells, findings
        self._answers = answers
        self._rows = list(table.rows(answers, findings))
        legend = read_legend(table.grid, {table.header, *(row for row, _ in self._rows)})
        self._marks = Marks(legend.marks, legend.notes, answers)
        named = (values.get(key, "") for _, values in self._rows for key in ("sif", "cause"))
        self._tags: dict[str, str] = {}
        for tag in (*data["inputs"], *data["outputs"], *named):
            self._tags.setdefault(tag.casefold(), tag)
        self._delays: dict[str, dict[str, int]] = {}  # by SIF and output

    def read(self) -> None:
        effects = self._effect_columns()
        for row, values in self._rows:
            try:
                self._add(row, values, effects)
            except ValueError as error:
                self._findings.not_understood(
                    self._table.cell(row, "cause"), f"{error}. The row was left out"
                )
        for tag, sif in self._data["sifs"].items():
            delays = self._delays[tag]
            sif["effects"] = [{"tag": t, "after": write_duration(d)} if d else t for t, d in delays.items()]
            for cause in sif["causes"].values():
                if len(cause["effects"]) == len(delays):
                    del cause["effects"]

    def _effect_columns(self) -> dict[int, str]:
        table, outputs, found = self._table, self._data["outputs"], {}
        for column in table.others:
            written, cell = table.grid.text(table.header, column), table.grid.ref(table.header, column)
            tag = self._tags.get(written.casefold(), written)
            marks = [table.grid.text(row, column) for row, _ in self._rows]
            if (table.header, column) in table.grid.struck:
                self._findings.left_out(cell, f"the effect {written} is struck through")
            elif tag in outputs:
                found[column] = tag
                service = table.grid.text(table.header - 1, column)
                if service and outputs[tag].setdefault("description", service) != service:
                    self._findings.warning(
                        cell, f"{tag} has another description in the I/O list; that one was kept"
                    )
            elif tags_in(written) or any(0 < len(mark) < 3 or may_be_mark(mark) for mark in marks):
                self._findings.not_understood(
                    cell, f"{quoted(written)} is no output in the I/O list; add it there"
                )
            else:
                table.report_others([column], self._answers, self._findings)
        return found

    def _add(self, row: int, values: dict[str, Any], effects: dict[int, str]) -> None:
        sif, tag = self._tags[values.pop("sif", "").casefold()], values.pop("cause", "")
        if not sif or not tag:
            raise ValueError("the row needs a SIF and a cause tag")
        if tag in self._cells:
            raise ValueError(f"{tag} is also in {self._cells[tag]}; give each cause its own tag")
        cause = self._cause(values) if tag != MANUAL_TRIP or "sensors" in values else None
        marked = self._marked(row, effects)
        delays = self._delays.setdefault(sif, {})
        for output, after in marked.items():
            if delays.get(output, after) != after:
                raise ValueError(
                    f"{sif} trips {output} after another time above; a SIF has one time for each effect"
                )
        delays |= marked
        if cause is not None:
            self._data["sifs"].setdefault(sif, {"causes": {}})["causes"][tag] = cause | {
                "effects": list(marked)
            }
            self._cells[tag] = self._table.cell(row, "cause")

    def _marked(self, row: int, effects: dict[int, str]) -> dict[str, int]:
        grid, marked = self._table.grid, dict[str, int]()
        for column, output in effects.items():
            if not grid.rows[row - 1][column - 1] and (row, column) not in grid.problems:
                continue
            cell = grid.ref(row, column)
            if (row, column) in grid.struck:
                self._findings.left_out(cell, f"the mark for {output} is struck through")
                continue
            try:
                if is_nothing(text := self._table.text(row, column)):
                    continue
                mark = self._marks.read(text, grid.decimal_at(row, column))
            except ValueError as error:
                raise ValueError(f"{cell}: {error}") from None
            if mark.other:
                self._findings.left_out(cell, f"the mark for {output} is {mark.other}")
            elif marked.setdefault(output, mark.after) != mark.after:
                raise ValueError(f"{output} has two columns with different marks")
            elif mark.assumed:
                self._findings.assumed(cell, mark.assumed)
        return marked

    def _cause(self, values: dict[str, Any]) -> dict[str, Any]:
        values["sensors"] = sensors = self._sensors(values.get("sensors", ""))
        unit = values.pop("unit", "")
        for sensor in sensors:
            own = self._data["inputs"].get(sensor, {}).get("unit")
            if unit and own and not same_unit(unit, own):
                raise ValueError(
                    f"the unit is {unit} here, but {sensor} has {own} in the I/O list; correct one"
                )
        if "vote" not in values and len(sensors) > 1:
            raise ValueError("several sensors need a vote, such as 1oo2")
        direction = stated_direction(values.get("direction", ""))
        if ("setpoint" in values or "direction" in values) and (
            "setpoint" not in values or len(direction) != 1
        ):
            raise ValueError("a setpoint and a direction, High or Low, go together")
        keys = {"setpoint": "above" if HIGH in direction else "below"}
        return {keys.get(k, k): v for k, v in values.items() if k != "direction" and _DEFAULTS.get(k) != v}

    def _sensors(self, text: str) -> list[str]:
        for parts in (text.split("\n"), text.replace("\n", ",").split(",")):
            names = [name for part in parts if (name := part.strip().casefold())]
            if names and all(name in self._tags for name in names):
                return [self._tags[name] for name in names]
        tags = expand_tags(text)
        if unknown := [tag for tag in tags if tag.casefold() not in self._tags]:
            raise ValueError(f"{unknown[0]} is not in the I/O list; add it there")
        return [self._tags[tag.casefold()] for tag in tags]
