"""SIL verification of one SIF: its PFD, its architectural limits and its spurious trip rate."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, get_args

from tripbench.errors import InputError
from tripbench.reliability.blocks import (
    Block,
    ChannelBlock,
    Group,
    Item,
    NoFormula,
    Subsystem,
    channels,
    items,
    shares_equipment,
)
from tripbench.reliability.diagram import Diagram
from tripbench.reliability.formulas import formula_pfd, spurious_rate, without_safe_rate
from tripbench.reliability.targets import LOWEST_PFD, Target, sil_band, target_of
from tripbench.spec.project import Method, Project
from tripbench.units import YEAR, hours
from tripbench.wording import first_few, listed

if TYPE_CHECKING:
    from tripbench.reliability.exact import FaultTree

_METHODS = get_args(Method)
_HOURS_A_YEAR = hours(YEAR)
_ROUTE_1H = {"A": (1, 2, 3, 3), "B": (0, 1, 2, 3)}


class SubsystemResult(NamedTuple):
    kind: str
    name: str
    block: Block
    pfd: float | None
    hft: int | None
    sil_architecture: int | None
    spurious_per_year: float | None


@dataclass(slots=True)
class SifResult:
    """A SIL of 0 means that none is earned. None means that a figure cannot be calculated."""

    tag: str
    method: str
    target: Target
    max_spurious_per_year: float | None
    pfd: float | None = None
    sil_architecture: int | None = None
    sil_systematic: int | None = None  # None also where no part states a capability
    spurious_per_year: float | None = None
    tree: "FaultTree | None" = None
    refused: str | None = None
    subsystems: list[SubsystemResult] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    unjustified: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def pfd_exact(self) -> float | None:
        return self.tree.pfd if self.tree else None

    @property
    def rrf(self) -> float | None:
        return 1 / self.pfd if self.pfd and self.pfd > 1e-300 else None

    @property
    def sil_pfd(self) -> int | None:
        return None if self.pfd is None else sil_band(self.pfd)

    @property
    def sil(self) -> int | None:
        band = self.sil_pfd
        if band is None or self.sil_architecture is None:
            return None
        return min(band, self.sil_architecture, self.sil_systematic or 4)

    @property
    def limited_by(self) -> list[str]:
        limits = {
            "pfd": self.sil_pfd,
            "architecture": self.sil_architecture,
            "systematic": self.sil_systematic,
        }
        return [] if self.sil is None else [name for name, sil in limits.items() if sil == self.sil]

    @property
    def meets_target(self) -> bool | None:
        """None without a target, or without the data to judge."""
        sil, required = self.sil, self.target.required_pfd
        if self.target.sil is None or sil is None or self.pfd is None:
            return None
        met = sil >= self.target.sil and (required is None or max(self.pfd, LOWEST_PFD) <= required)
        return None if met and self.missing else met

    @property
    def meets_spurious_limit(self) -> bool | None:
        if self.max_spurious_per_year is None or self.spurious_per_year is None:
            return None
        return self.spurious_per_year <= self.max_spurious_per_year * (1 + 1e-12)

    @property
    def falls_short(self) -> bool:
        """Whether some target is missed, or cannot be shown to be met."""
        needed = bool(self.target.sil) or (self.target.required_pfd or 1) < 1
        trips_too_often = self.max_spurious_per_year is not None and not self.meets_spurious_limit
        return (needed and not self.meets_target) or trips_too_often

    @property
    def parts(self) -> list[str]:
        """All that the PFD rests on, with those of permissives and of the SIFs that this one reads."""
        blocks = [each.block for each in self.subsystems if each.kind != "operator"]
        return list(dict.fromkeys(name for block in blocks for name in items(block)))

    def share(self, subsystem: SubsystemResult) -> float | None:
        total = sum(each.pfd or 0.0 for each in self.subsystems)
        return subsystem.pfd / total if self.pfd and total and subsystem.pfd is not None else None


def verify_sif(
    project: Project,
    tag: str,
    *,
    method: str | None = None,
    rates: Mapping[str, float] | None = None,
    interval: int | None = None,
    exact: bool = True,
) -> SifResult:
    """`rates` replaces parts' λDU per hour, and `interval` the SIF's `test_interval`.

    `exact=False` leaves out the comparison with the exact method. A SIF that the method cannot
    calculate gives a result with `refused` set.
    """
    method, sif = method or project.method, project.sifs[tag]
    if method not in _METHODS:
        raise InputError(f"{method!r} is not a method; choose from {first_few(_METHODS)}")
    limit = sif.max_spurious.value * _HOURS_A_YEAR if sif.max_spurious else None
    result = SifResult(tag, method, target_of(sif), limit)
    try:
        if sif.demand_mode != "low":
            raise NoFormula(
                f"its demand_mode is {sif.demand_mode}, and these methods are for low demand only"
            )
        diagram = Diagram(project, tag, method, rates or {}, interval)
    except NoFormula as refusal:
        result.refused = str(refusal)
        return result
    result.missing, result.notes = list(diagram.missing), list(dict.fromkeys(diagram.notes))
    if not diagram.missing and (exact or method == "exact"):
        # Only doe reads a project differently: it converts per-demand rates, and adds a shared hazard.
        modelled = Diagram(project, tag, "exact", rates or {}, interval) if method == "doe" else diagram
        _add_tree(result, modelled, hours(project.mission_time))
    pfds = [_pfd(result, each.block, index) for index, each in enumerate(diagram.subsystems)]
    if not diagram.missing and not result.refused:
        result.pfd = result.pfd_exact if method == "exact" else min(1.0, sum(pfd or 0.0 for pfd in pfds))
    _add_limits(result, diagram, pfds, project.architecture)
    if project.open_questions:
        result.missing.append("the project has open questions, which may add a sensor or a final element")
    _add_spurious(result, diagram)
    _note_flawless_devices(result)
    _add_warnings(result)
    return result


def _add_tree(result: SifResult, diagram: Diagram, mission: float) -> None:
    from tripbench.reliability.exact import FaultTree  # NumPy is slow to import

    try:
        result.tree = FaultTree([each.block for each in diagram.subsystems], mission)
    except NoFormula as refusal:
        if result.method == "exact":
            result.refused = str(refusal)
        else:
            result.warnings.append(f"There is no exact figure to compare with: {refusal}.")


def _pfd(result: SifResult, block: Block, index: int) -> float | None:
    if result.method == "exact":
        return result.tree.pfds[index] if result.tree else None
    if result.missing and not all(c.items and all(i.has_data for i in c.items) for c in channels(block)):
        return None
    try:
        return min(1.0, formula_pfd(block, result.method))
    except NoFormula as refusal:
        result.refused = result.refused or str(refusal)
        return None


def _is_hardware(subsystem: Subsystem) -> bool:
    """Whether it is equipment that can fail dangerously."""
    if subsystem.kind == "support":
        return any(item.has_data for item in items(subsystem.block).values())
    return subsystem.kind not in ("operator", "shared")


def _add_limits(result: SifResult, diagram: Diagram, pfds: list[float | None], rule: str) -> None:
    limits, parts = [], {}
    for subsystem, pfd in zip(diagram.subsystems, pfds, strict=True):
        block, hft, limit = subsystem.block, None, None
        if _is_hardware(subsystem):
            hft, limit = _fault_tolerance(block), _architecture_limit(block, rule)
            limits.append(limit)
            parts.update({name: item.part for name, item in items(block).items()})
            if limit is None:
                result.missing += _architecture_gaps(block, rule)
        rate = spurious_rate(block, result.method)
        per_year = None if rate is None else rate * _HOURS_A_YEAR
        result.subsystems.append(SubsystemResult(*subsystem, pfd, hft, limit, per_year))
    result.missing = list(dict.fromkeys(result.missing))
    if None not in limits and {"sensor", "final"} <= {each.kind for each in diagram.subsystems}:
        result.sil_architecture = min(limit or 0 for limit in limits)
    stated = [part.systematic_capability for part in parts.values() if part.systematic_capability]
    result.sil_systematic = min(stated, default=None)
    result.unjustified = [name for name, p in parts.items() if not (p.systematic_capability or p.prior_use)]


def _add_spurious(result: SifResult, diagram: Diagram) -> None:
    rates = [each.spurious_per_year for each in result.subsystems]
    if None in rates:
        unknown = dict.fromkeys(name for each in result.subsystems for name in without_safe_rate(each.block))
        result.notes.append(f"The spurious trip rate needs a safe failure rate for {first_few(unknown)}.")
        return
    total = sum(rate or 0.0 for rate in rates)
    for block in diagram.uncredited:
        rate = spurious_rate(block, result.method)
        if rate is None:
            result.notes.append(f"{block.tag} is not credited but can trip, and has no safe failure rate.")
            if result.max_spurious_per_year is not None:
                return
            result.notes[-1] += " The spurious trip rate leaves it out."
        total += (rate or 0.0) * _HOURS_A_YEAR
    result.spurious_per_year = total


def _note_flawless_devices(result: SifResult) -> None:
    in_field = [each.block for each in result.subsystems if each.kind in ("sensor", "final")]
    flawless = dict.fromkeys(
        channel.tag
        for block in in_field
        for channel in channels(block)
        if channel.items and all(item.flawless for item in channel.items)
    )
    if flawless:
        result.notes.append(f"By the data given, {listed(flawless)} can never fail dangerously. Check that.")


def _add_warnings(result: SifResult) -> None:
    method, pfd, exact = result.method, result.pfd, result.pfd_exact
    if pfd is not None and exact is not None:
        if sil_band(pfd) > sil_band(exact):
            result.warnings.append(
                f"{method} gives a better SIL band ({sil_band(pfd)}) than exact ({sil_band(exact)}):"
                f" {pfd:.2e} against {exact:.2e}."
            )
        elif pfd < 0.9 * exact:
            result.warnings.append(
                f"{method} is {100 * (1 - pfd / exact):.0f} % lower than exact ({exact:.2e})."
            )
        if (required := result.target.required_pfd) is not None and pfd <= required < exact:
            result.warnings.append(f"By exact, the PFD misses the {required:.2e} that the LOPA requires.")
    if method != "exact":
        exposures = {c.tag: c.exposure for each in result.subsystems for c in channels(each.block)}
        if high := [f"{tag} ({value:.2g})" for tag, value in exposures.items() if value > 0.1]:
            result.warnings.append(f"λT is over 0.1 for {first_few(high)}, beyond the range of {method}.")
    blocks = [each.block for each in result.subsystems]
    if method == "isa" and any(isinstance(block, Group) and block.vote == "2oo4" for block in blocks):
        result.warnings.append("The isa spurious trip rate for 2oo4 assumes three failures, yet two trip it.")
    if result.target.required_pfd is not None and result.target.required_pfd < LOWEST_PFD:
        result.warnings.append("The LOPA requires more than SIL 4, which no single SIF may claim.")


def _fault_tolerance(block: Block) -> int:
    return min((hft for _, hft in _tolerances(block, 0)), default=0)


def _architecture_limit(block: Block, rule: str) -> int | None:
    """The limit of the weakest part; None if a device has no parts, or a part lacks what the rule needs."""
    limits = [_part_limit(item, hft, rule) for item, hft in _tolerances(block, 0)]
    if None in limits or not all(channel.items for channel in channels(block)):
        return None
    return min((limit for limit in limits if limit is not None), default=4)


def _architecture_gaps(block: Block, rule: str) -> list[str]:
    return [
        f"{rule} needs the `type` of {item.name}, and its `sff` or its safe and dangerous rates"
        for item, hft in _tolerances(block, 0)
        if _part_limit(item, hft, rule) is None
    ]


def _tolerances(block: Block, around: int) -> Iterator[tuple[Item, int]]:
    if isinstance(block, ChannelBlock):
        yield from ((item, around + item.part.hft) for item in block.items if not _is_placeholder(item))
        return
    gained = block.tolerated if block.tolerated and not shares_equipment(block) else 0
    for member in block.members:
        yield from _tolerances(member, around + gained)


def _is_placeholder(item: Item) -> bool:
    """`pfd: 0` stands for hardware that is not there. A rate of zero is still a claim about hardware."""
    part = item.part
    return item.flawless and part.pfd == 0 and not (part.type or part.lambda_du or part.fmeda)


def _part_limit(item: Item, hft: int, rule: str) -> int | None:
    part = item.part
    if rule == "iec61511-2016":
        return min(2 + hft, 4)
    if rule == "isa84-2004":
        justified = part.prior_use or (part.systematic_capability or 0) >= hft + 2
        return min(1 + hft + justified, 3)
    sff = item.sff
    if part.type is None or sff is None:
        return None
    band = sum(round(sff, 12) >= edge for edge in (0.6, 0.9, 0.99))
    return min(_ROUTE_1H[part.type][band] + hft, 4)
