"""What putting off a proof test does to a SIF's PFD and SIL."""

from collections.abc import Sequence
from datetime import date

from tripbench.records.model import Deferral
from tripbench.records.schedule.clocks import PARTIAL_STROKE
from tripbench.records.schedule.model import DeferralEffect, Piece
from tripbench.reliability.sil import verify_sif
from tripbench.spec.project import Project
from tripbench.units import DAY


def effect_of(
    project: Project, sif: str, deferral: Deferral, put_off: Sequence[Piece], as_of: date
) -> DeferralEffect:
    design = verify_sif(project, sif, exact=False)
    deferred = verify_sif(_stretched(project, put_off, deferral.until), sif, exact=False)
    target, why = design.target.sil, ""
    if design.pfd is None or deferred.pfd is None:
        why = design.refused or deferred.refused or "reliability data is missing, which `tripbench sil` names"
    band_too_low = deferred.sil_pfd is not None and deferred.sil_pfd < (target or 0)
    return DeferralEffect(
        until=deferral.until,
        reason=deferral.reason,
        by=deferral.who,
        recorded=deferral.when.astimezone().date(),
        expired=as_of > deferral.until,
        target_sil=target,
        pfd_design=design.pfd,
        sil_design=design.sil,
        pfd_deferred=deferred.pfd,
        sil_deferred=deferred.sil,
        unknown_because=why and f"{why.removesuffix('.')}.",
        misses_target=deferred.meets_target is False or band_too_low,
    )


def _stretched(project: Project, put_off: Sequence[Piece], until: date) -> Project:
    """The project as if each deferred part were always tested that late."""
    parts = dict(project.parts)
    for piece in put_off:
        if not piece.part or piece.counted_from is None:
            continue
        part = parts[piece.part]
        # Every method adds the grace to an interval, and a deferral has none beyond its date.
        interval = round((until - piece.counted_from).days * DAY / (1 + project.grace))
        if piece.test == PARTIAL_STROKE and part.partial_stroke:
            longest = max(interval, part.partial_stroke.interval)
            stroke = part.partial_stroke.model_copy(update={"interval": longest})
            parts[piece.part] = part.model_copy(update={"partial_stroke": stroke})
        else:
            planned = part.test_interval or round((piece.interval_hours or 0) * DAY / 24)
            parts[piece.part] = part.model_copy(update={"test_interval": max(interval, planned)})
    return project.model_copy(update={"parts": parts})
