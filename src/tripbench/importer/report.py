"""What an import tells its user: the report, its summary, and the header of the project file."""

from typing import Any

from tripbench.importer.findings import TITLES, Findings
from tripbench.importer.workbooks import Imported
from tripbench.importer.writing import scalar
from tripbench.wording import printable

_MOST_QUESTIONS = 50


def counts(imported: Imported) -> dict[str, int]:
    project = imported.project
    return {key: len(getattr(project, key)) for key in ("sifs", "causes", "inputs", "outputs")}


def header(imported: Imported, report: str) -> list[str]:
    lines = [
        f"Imported from {', '.join(imported.matrices)}.",
        f"{report} lists what was assumed and left out.",
    ]
    if not imported.findings.complete:
        lines += [
            "",
            "INCOMPLETE: this is not all of the matrix, so a passed test does not cover all of it.",
            "Delete each of the open_questions once you have settled it here.",
        ]
    return lines


def project_data(imported: Imported, report: str) -> dict[str, Any]:
    """The project file's content, with what was not understood near its top."""
    doubts = imported.findings.of("not_understood")
    asked = [f"{each.cell}: {each.message}" for each in doubts if each.message not in imported.carried]
    if len(asked) > _MOST_QUESTIONS:
        asked[_MOST_QUESTIONS:] = [f"{len(asked) - _MOST_QUESTIONS} more are in {report}"]
    if not (questions := [*imported.carried, *asked]):
        return imported.data
    top = {key: imported.data[key] for key in ("format", "name")}
    return top | {"open_questions": questions} | imported.data


def report_text(imported: Imported, most: int | None = None) -> str:
    """With at most `most` findings of each kind."""
    findings, found = imported.findings, counts(imported)
    lines = [f"Matrix: {title}" for title in imported.matrices]
    lines += [f"I/O list: {each.grid.title}" for each in imported.io_lists]
    lines.append("SIFs: {sifs}, causes: {causes}, inputs: {inputs}, outputs: {outputs}".format(**found))
    for kind, title in reversed(TITLES.items()) if most else TITLES.items():
        if items := findings.of(kind):
            lines += [
                "",
                f"{title} ({len(items)})",
                *(f"  {each.cell}: {each.message}" for each in items[:most]),
            ]
            if most and len(items) > most:
                lines.append(f"  and {len(items) - most} more in the report")
    if questions := _answer_lines(findings, most):
        lines += [
            "",
            "Correct the spreadsheet, or paste this into a file for --mapping and fill in each <...>.",
            "Under a cause, leave_out: true is always an answer.",
            "",
            *questions,
        ]
    lines += [
        "",
        "Complete: every row is accounted for."
        if findings.complete
        else "INCOMPLETE: not everything was understood.",
    ]
    return "".join(f"{printable(line)}\n" for line in lines)


def _answer_lines(findings: Findings, most: int | None = None) -> list[str]:
    """A mapping file with a gap for each answer. It is refused until the gaps are filled."""
    asked = dict.fromkeys(each.answer for each in findings.of("not_understood") if each.answer)
    tree: dict[str, dict[str, list[tuple[str, ...]]]] = {}
    for section, key, *rest in list(asked)[:most]:
        tree.setdefault(section, {}).setdefault(key, []).append(tuple(rest))
    lines = ["format: 1"] if tree else []
    for section, entries in tree.items():
        lines.append(f"{section}:")
        for key, offers in entries.items():
            if section == "causes":
                lines += [f"  {scalar(key)}:", *(f"    {field}: <{offer}>" for field, offer in offers)]
            else:
                lines.append(f"  {scalar(key)}: <{offers[0][0]}>")
    return lines
