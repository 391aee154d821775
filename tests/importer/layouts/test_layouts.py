import re
from collections import Counter

import pytest

from tests.importer.layouts.plants import PLANTS
from tests.importer.layouts.traps import TRAPS
from tests.support.tools import tripbench
from tripbench.spec.loading import load_project
from tripbench.units import seconds

LAYOUTS = PLANTS | TRAPS


def stated(trip):
    effects = (effect.partition("@") for effect in trip.effects.split())
    return trip._replace(
        sensors=tuple(sorted(trip.sensors.split())),
        effects=tuple(sorted((tag, float(after or 0)) for tag, _, after in effects)),
    )[:]


def imported(project, numbered):
    for tag, sif in project.sifs.items():
        for cause in sif.causes.values():
            yield (
                tag if numbered else None,
                tuple(sorted(cause.sensors)),
                tuple(sorted((effect.tag, seconds(effect.after)) for effect in sif.effects_of(cause))),
                cause.votes_needed,
                cause.above,
                cause.below,
                seconds(cause.delay),
                cause.pre_alarm,
            )


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_imports_as_an_engineer_reads_it(name, tmp_path):
    layout, output = LAYOUTS[name], tmp_path / "plant.yaml"
    files = [file.write(tmp_path / f"source-{'ab'[n]}") for n, file in enumerate(layout.files)]

    result = tripbench("import", *files, "-o", output)
    said = result.stdout + result.stderr

    assert result.returncode == layout.exit_code, said
    for cell in layout.reported.split():
        assert re.search(rf"\b{cell}\b", said), said
    project = load_project(output)
    found = imported(project, numbered=layout.trips[0].sif is not None)
    sure = Counter(trip for trip in found if not set(trip[1]) & set(layout.in_doubt.split()))
    assert sure == Counter(map(stated, layout.trips))
    for tag, (low, high, unit) in layout.ranges.items():
        assert (project.inputs[tag].range, project.inputs[tag].unit) == ((low, high), unit)
