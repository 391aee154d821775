"""Which devices serve which SIF, and which back each other up."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from tripbench.reliability.equipment import Charge, Equipment, unassigned
from tripbench.reliability.evidence import Suspect
from tripbench.spec.credit import credited_inputs, credited_outputs
from tripbench.spec.project import EffectGroup, Project, Sif


class Layout(Equipment):
    def __init__(self, project: Project) -> None:
        super().__init__(project)
        self.project = project
        self.devices_of = {
            tag: credited_inputs(project, tag) + credited_outputs(project, tag) for tag in project.sifs
        }
        self.sifs_of: defaultdict[str, list[str]] = defaultdict(list)
        self.siblings: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for tag, sif in project.sifs.items():
            read = {each for cause in sif.causes for each in project.graph.sources[cause]}
            driven = {effect.tag for effect in sif.all_effects()}
            for each in {tag, *self.devices_of[tag], *(self.devices.keys() & read), *driven}:
                self.sifs_of[each].append(tag)
            for group in _redundant_groups(sif):
                for member in group:
                    self.siblings[member] |= {s: None for s in group if s != member and s in self.devices}

    def charge_named(self, tag: str, part: str, mode: str, day: date) -> Charge:
        """For a failure that a person, or a row of history, put down to this device or SIF and part."""
        tag = self.tag_today(tag)
        sif = self.project.sifs.get(tag)
        if sif and part in sif.support:
            return Charge(tag, ("support", part), part, "as recorded")
        if sif and part and part not in sif.solver:
            holders = [each for each in self.devices_of[tag] if part in self.devices[each].parts]
            if not holders:
                return unassigned(tag, f"no device of the SIF has the part {part}")
            charges = [self.charge_named(each, part, mode, day) for each in holders]
            counted = [charge for charge in charges if charge.part]
            if len(charges) == 1 or not counted:
                return charges[0]
            return Charge(tag, ("part", f"{tag} {part}"), part, "as recorded")
        charge = self.charge(Suspect(tag, "solver" if sif else "final", mode), day, True)
        if not part or charge.part is None:
            return charge
        if not sif and part not in self.devices[tag].parts:
            return unassigned(tag, f"the device no longer lists the part {part}")
        return charge._replace(part=part, reason="as recorded")


def _redundant_groups(sif: Sif) -> Iterator[list[str]]:
    yield from (list(cause.sensors) for cause in sif.causes.values())
    yield from ([e.tag for e in entry.effects] for entry in sif.effects if isinstance(entry, EffectGroup))
    if sif.effects_vote and sif.effects_vote.m < sif.effects_vote.n:
        yield [effect.tag for effect in sif.all_effects() if effect.credited]
