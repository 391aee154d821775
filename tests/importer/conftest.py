import csv

import pytest
from openpyxl import Workbook

from tests.importer.sheets import cells, fill
from tripbench.importer.answers import Answers, read_answers
from tripbench.importer.workbooks import import_workbooks
from tripbench.importer.writing import project_text
from tripbench.spec.loading import load_project


@pytest.fixture
def run(tmp_path):
    def run(text, mapping=None, change=None):
        if change:
            book = Workbook()
            fill(book.active, text)
            change(book.active)
            book.save(path := tmp_path / "m.xlsx")
        else:
            with (path := tmp_path / "m.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(cells(text))
        (tmp_path / "map.yaml").write_text(f"format: 1\n{mapping}", "utf-8")
        imported = import_workbooks(
            [path], "m", read_answers(tmp_path / "map.yaml") if mapping else Answers()
        )
        (tmp_path / "m.yaml").write_text(project_text(imported.data, (), imported.comments), "utf-8")
        assert load_project(tmp_path / "m.yaml") == imported.project
        return imported

    return run
