"""A SIL verification in words and tables, the same for the terminal and the page."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tripbench.reliability.blocks import Block, Group, Item, channels, items
from tripbench.reliability.sil import SifResult
from tripbench.reliability.targets import mitigated_per_year
from tripbench.spec.lopa import Lopa
from tripbench.spec.project import Project
from tripbench.units import HOUR, YEAR, hours, show_duration
from tripbench.wording import first_few

_SUMMARIES = {
    "MISSES TARGET": ("misses its target", "miss their targets"),
    "TRIPS TOO OFTEN": ("trips too often", "trip too often"),
    "NOT CALCULATED": ("is not calculated", "are not calculated"),
    "INCOMPLETE": ("is incomplete", "are incomplete"),
    "NO TARGET": ("has no target", "have no target"),
    "MEETS TARGET": ("meets its target", "meet their targets"),
}


class TextTable(NamedTuple):
    name: str
    title: str
    headings: Sequence[str]
    rows: list[list[str]]


class SifView(NamedTuple):
    result: SifResult
    description: str
    verdict: str
    tone: str
    facts: list[tuple[str, str]]
    remarks: list[tuple[str, str]]
    tables: list[TextTable]


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.2e}" if value else "0"


def level(sil: int | None) -> str:
    return "-" if sil is None else f"SIL {sil}" if sil else "no SIL"


def verdict(result: SifResult) -> tuple[str, str]:
    """The words, and the class that colours them."""
    if result.meets_target is False:
        return "MISSES TARGET", "fail"
    if result.meets_spurious_limit is False:
        return "TRIPS TOO OFTEN", "fail"
    if result.refused:
        return "NOT CALCULATED", "unsure"
    if result.falls_short or result.missing:
        return "INCOMPLETE", "unsure"
    return ("MEETS TARGET", "pass") if result.meets_target else ("NO TARGET", "skipped")


def summary(results: Sequence[SifResult]) -> str:
    counts = Counter(verdict(result)[0] for result in results)
    return ", ".join(
        f"1 SIF {one}" if counts[word] == 1 else f"{counts[word]:,} SIFs {several}"
        for word, (one, several) in _SUMMARIES.items()
        if counts[word]
    )


def basis(project: Project, method: str) -> list[tuple[str, str]]:
    return [
        ("Method", method),
        ("Architecture rule", project.architecture),
        ("Mission time", show_duration(project.mission_time)),
        ("Test grace", _percent(project.grace)),
    ]


def sif_view(project: Project, result: SifResult) -> SifView:
    sif = project.sifs[result.tag]
    tables = [
        _subsystems(result),
        _inputs(result),
        *_cut_sets(result),
        *(_lopa(sif.lopa) if sif.lopa else ()),
    ]
    remarks = [("Refused", f"{result.refused}.")] if result.refused else []
    remarks += [("Missing", f"{text}.") for text in result.missing]
    remarks += [("Warning", text) for text in result.warnings]
    if result.unjustified:
        names = first_few(result.unjustified)
        remarks.append(("Unjustified", f"No systematic_capability or prior_use for {names}."))
    remarks += [("Note", text) for text in result.notes]
    facts = [
        *_facts(result),
        ("Time to restore", show_duration(project.mttr if sif.mttr is None else sif.mttr)),
    ]
    return SifView(result, sif.description, *verdict(result), facts, remarks, [t for t in tables if t.rows])


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.1f} %".replace(".0 ", " ")


def _facts(result: SifResult) -> list[tuple[str, str]]:
    pfd = figure(result.pfd)
    if result.pfd is not None:
        pfd += f" by {result.method}" + (f", RRF {result.rrf:,.0f}" if result.rrf else "")
    if result.method != "exact" and result.pfd_exact is not None:
        pfd += f"; {figure(result.pfd_exact)} by exact"
    capability = level(result.sil_systematic) if result.sil_systematic else "not stated"
    limits = (
        f"PFD {level(result.sil_pfd)}, architecture {level(result.sil_architecture)},"
        f" systematic capability {capability}"
    )
    trips = "-" if result.spurious_per_year is None else f"{result.spurious_per_year:.3g} a year"
    if result.max_spurious_per_year is not None:
        trips += f" (at most {result.max_spurious_per_year:.3g} allowed)"
    return [
        ("Target", _target(result)),
        ("Achieved", level(result.sil)),
        ("PFDavg", pfd),
        *([("Allowed by", limits), ("Limited by", _limiters(result))] if result.sil is not None else []),
        ("Spurious trips", trips),
    ]


def _target(result: SifResult) -> str:
    target = result.target
    reasons = [f"stated SIL {target.stated}"] if target.stated else []
    if target.required_pfd == 1:
        reasons.append("no SIF needed by LOPA")
    elif target.required_pfd is not None:
        reasons.append(f"LOPA {level(target.by_lopa)} and a PFD of at most {figure(target.required_pfd)}")
    if target.layers is not None:
        reasons.append(f"layer count of {target.layers}, so {level(target.by_layer_count)}")
    if target.sil is None:
        return "none"
    return level(target.sil) + ("" if reasons == [f"stated SIL {target.sil}"] else f" ({'; '.join(reasons)})")


def _limiters(result: SifResult) -> str:
    largest = max(result.subsystems, key=lambda each: each.pfd or 0.0)
    weakest = [each.name for each in result.subsystems if each.sil_architecture == result.sil]
    parts = {name: item.part for each in result.subsystems for name, item in items(each.block).items()}
    least = [name for name, part in parts.items() if part.systematic_capability == result.sil]
    words = {
        "pfd": f"PFD (most from {largest.name})",
        "architecture": f"architecture ({first_few(weakest)})",
        "systematic": f"systematic capability ({first_few(least)})",
    }
    return "; ".join(words[name] for name in result.limited_by)


def _voting(block: Block) -> str:
    if not isinstance(block, Group):
        return "1oo1"
    if not block.voted:
        voted = [_voting(member) for member in block.members if isinstance(member, Group)]
        return " + ".join([*voted, "series"])
    detected = f", beta_d {_percent(block.beta_d)}" if any(each.dd for each in channels(block)) else ""
    return f"{block.vote}, beta {_percent(block.beta)}{detected}"


def _subsystems(result: SifResult) -> TextTable:
    rows = [
        [
            f"{each.kind}: {each.name}" if each.kind != each.name else each.name,
            "-" if each.hft is None else _voting(each.block),
            figure(each.pfd),
            _percent(result.share(each)),
            "-" if each.hft is None or not items(each.block) else str(each.hft),
            level(each.sil_architecture),
            "-" if each.spurious_per_year is None else f"{each.spurious_per_year:.3g}",
        ]
        for each in result.subsystems
    ]
    headings = ["Subsystem", "Vote", "PFDavg", "Share", "HFT", "Allows", "Trips a year"]
    return TextTable("subsystems", "Subsystems", headings, rows)


def _inputs(result: SifResult) -> TextTable:
    used: dict[tuple[str, float], tuple[Item, dict[str, None]]] = {}
    for each in result.subsystems:
        for channel in channels(each.block) if each.kind not in ("operator", "shared") else ():
            for item in channel.items:
                where = each.kind if each.kind in ("solver", "support") else channel.tag
                used.setdefault((item.name, item.interval), (item, {}))[1][where] = None
    rows = [
        [
            f"{item.name} ({first_few(tags, 4)})",
            *map(figure, (*_dangerous_rates(item), item.safe, item.fixed or item.part.pfd)),
            _testing(item),
            _qualities(item),
            item.part.source or "not given",
        ]
        for item, tags in used.values()
    ]
    headings = ["Part", "DU /h", "DD /h", "Safe /h", "Fixed PFD", "Tested every", "Other", "Source"]
    return TextTable("inputs", "Inputs (test intervals include grace)", headings, rows)


def _dangerous_rates(item: Item) -> list[float | None]:
    """Undetected and detected, per hour. A rate that the part does not give is None, unlike one of zero."""
    part = item.part
    return [
        rate if rate or part.fmeda or (given is not None and not given.per_demand) else None
        for rate, given in ((item.du, part.lambda_du), (item.dd, part.lambda_dd))
    ]


def _testing(item: Item) -> str:
    times: dict[float, float] = {}
    for rate, interval in item.shares:
        times[interval] = times.get(interval, 0.0) + rate / item.du
    shown = [
        show_duration(interval * HOUR) + (f" ({_percent(share)})" if len(times) > 1 else "")
        for interval, share in sorted(times.items())
    ]
    return ", ".join(shown) or "-"


def _qualities(item: Item) -> str:
    part = item.part
    words = [
        part.type and f"type {part.type}",
        item.sff is not None and f"SFF {_percent(item.sff)}",
        part.hft and f"HFT {part.hft}",
        part.systematic_capability and f"SC {part.systematic_capability}",
        part.prior_use and "prior use",
        part.fmeda and "from FMEDA",
        item.systematic and f"systematic {figure(item.systematic)} /h",
    ]
    return ", ".join(word for word in words if word and isinstance(word, str)) or "-"


def _cut_sets(result: SifResult) -> list[TextTable]:
    if result.tree is None:
        return []
    cuts, count = result.tree.cut_sets()
    title = "Minimal cut sets" + (
        f": the likeliest {len(cuts)} of {count:,}" if count and count > len(cuts) else ""
    )
    rows = [[" and ".join(cut.events), figure(cut.pfd)] for cut in cuts]
    if count is None:
        rows = [["too many to list", "-"]]
    return [TextTable("cuts", title, ["Failures", "PFDavg"], rows)]


def _lopa(lopa: Lopa) -> list[TextTable]:
    if lopa.tolerable_frequency is None:
        return []
    rows = [
        [
            cause.description or f"cause {number}",
            figure(cause.frequency.value * hours(YEAR)),
            ", ".join(f"{layer.description or layer.kind} {layer.pfd:g}" for layer in cause.layers) or "-",
            figure(mitigated_per_year(cause)),
        ]
        for number, cause in enumerate(lopa.causes, 1)
    ]
    tolerable = figure(lopa.tolerable_frequency.value * hours(YEAR))
    title = f"LOPA: {tolerable} a year is tolerable" + (", with a half-decade margin" if lopa.margin else "")
    headings = ["Initiating cause", "A year", "Layers claimed", "After credited layers"]
    return [TextTable("lopa", title, headings, rows)]
