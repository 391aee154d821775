import pytest

from tests.support.tools import project_from_text
from tripbench.errors import InputError
from tripbench.spec.credit import credited_inputs

PLANT = """
inputs: {A: {type: digital}, B: {type: digital}, C: {type: digital}, GATE: {type: digital}}
outputs: {XV: {}}
sifs:
  FIRST:
    causes:
      ON-A: {sensors: [A], enabled_when: GATE}
      ON-B: {sensors: [B], credited: false}
      ON-C: {sensors: [C], credited: false}
    effects: [XV]
  SECOND:
    causes: {CASCADE: {sensors: [FIRST, ON-B]}}
    effects: [XV]
"""


def test_an_uncredited_cause_counts_only_where_a_credited_cause_reads_it():
    project = project_from_text(PLANT)
    assert credited_inputs(project, "FIRST") == ["A", "GATE"]
    assert credited_inputs(project, "SECOND") == ["B", "A", "GATE"]


@pytest.mark.parametrize(
    ("right", "wrong"), [("enabled_when: GATE", "enabled_when: FIRST"), ("effects: [XV]", "effects: [XW]")]
)
def test_a_wrong_reference_is_reported_once_and_not_as_a_cycle(right, wrong):
    with pytest.raises(InputError) as raised:
        project_from_text(PLANT.replace(right, wrong, 1))
    assert len(str(raised.value).splitlines()) == 1
    assert "cycle" not in str(raised.value)
