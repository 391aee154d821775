import pytest

from tests.support.sil_plants import plant_data, verified
from tests.support.tools import CONFIGS
from tripbench.reliability.sil import verify_sif
from tripbench.spec.loading import load_project, project_from_data, project_to_data
from tripbench.units import DAY

WORN = {"lambda_du": "0.02 /y"}


def printed(value):
    return f"{value:.2e}"


def test_the_doe_evaporator():
    result = verify_sif(load_project(CONFIGS / "evaporator.yaml"), "SIF-101")
    assert [printed(each.pfd) for each in result.subsystems] == ["9.04e-04", "5.50e-05", "4.05e-03"]
    assert (printed(result.pfd), round(result.rrf), result.sil) == ("5.01e-03", 200, 2)
    assert (result.meets_target, result.spurious_per_year) == (True, None)
    assert result.unjustified == ["rtd", "temperature-transmitter"]


def test_the_isa_base_case():
    result = verify_sif(load_project(CONFIGS / "isa-base-case.yaml"), "SIF-1")
    assert (printed(result.pfd), result.sil_pfd) == ("8.31e-03", 2)
    assert f"{result.spurious_per_year:.3f}" == "0.990"
    assert printed(result.subsystems[0].spurious_per_year) == "1.37e-05"


@pytest.mark.parametrize(
    ("undetected", "total", "interval", "pfd", "sff"),
    [
        (7050, 11453, "1 y", "3.09e-02", 38.4),
        (7050, 11453, "3 months", "7.72e-03", 38.4),
        (7300, 11953, "3 months", "7.99e-03", 38.9),
    ],
)
def test_the_bvaa_loop(undetected, total, interval, pfd, sff):
    loop = {"lambda_du": f"{undetected} FIT", "lambda_s": f"{total - undetected} FIT", "type": "A"}
    result = verified([loop], sif={"test_interval": interval}, method="isa", architecture="route-1h")
    assert (printed(result.pfd), result.sil_architecture, result.sil) == (pfd, 1, 1)
    assert round(100 * result.subsystems[0].block.items[0].sff, 1) == sff


def test_the_bvaa_valve_from_its_fmeda():
    rows = {"dangerous": "1.657e-7 /h", "safe": "6.0e-6 /h", "no-effect": "1.0e-5 /h"}
    result = verified(
        [{"fmeda": [{"failure": key, "rate": rate} for key, rate in rows.items()]}], method="isa"
    )
    assert (printed(result.pfd), result.sil_pfd) == ("7.26e-04", 3)
    assert round(100 * result.subsystems[0].block.items[0].sff, 1) == 97.3


def test_fmeda_rows_count_quantity_and_diagnostics_and_survive_storage():
    row = {"failure": "dangerous", "rate": "100 FIT", "quantity": 3, "detected": "60 %"}
    project = project_from_data(plant_data([{"fmeda": [row]}]))
    item = verify_sif(project, "F").subsystems[0].block.items[0]
    assert (item.du, item.dd) == pytest.approx((120e-9, 180e-9))
    assert project_from_data(project_to_data(project)).parts == project.parts


@pytest.mark.parametrize(
    ("vote", "pfd", "trips"),
    [  # λT = 0.02, λDD·R = 1e-4, β = 5 %; a year: S = 0.1, X = 0.2, X·R = 2e-4
        ("1oo1", 0.01, 0.2),
        ("1oo2", 4e-4 / 3 + 2e-6 + 5e-4, 0.41),
        ("1oo3", 2e-6 + 4e-8 + 5e-4, 0.61),
        ("2oo2", 0.021, 4e-5 + 0.01),
        ("2oo3", 4e-4 + 6e-6 + 5e-4, 12e-5 + 0.01),
        ("2oo4", 8e-6 + 16e-8 + 5e-4, 9.6e-8 + 0.01),
    ],
)
def test_each_isa_formula(vote, pfd, trips):
    part = {**WORN, "lambda_dd": "0.1 /y", "lambda_s": "0.1 /y"}
    result = verified(
        [part] * int(vote[-1]), cause={"vote": vote, "beta": "5 %"}, method="isa", mttr="8.76 h"
    )
    assert (result.pfd, result.spurious_per_year) == pytest.approx((pfd, trips), rel=1e-9)


@pytest.mark.parametrize(
    ("vote", "rate", "detected", "beta", "pfd"),
    [
        ("1oo1", 2.5e-06, 0.9, "0 %", "1.1E-03"),
        ("1oo2", 2.5e-06, 0.9, "10 %", "1.1E-04"),
        ("2oo2", 2.5e-06, 0.9, "0 %", "2.2E-03"),
        ("2oo3", 2.5e-06, 0.9, "10 %", "1.2E-04"),
    ],
)
def test_figures_from_the_iec_61508_tables(vote, rate, detected, beta, pfd):
    part = {"lambda_du": f"{rate * (1 - detected)} /h", "lambda_dd": f"{rate * detected} /h"}
    assert f"{verified([part] * int(vote[-1]), cause={'vote': vote, 'beta': beta}).pfd:.1E}" == pfd


@pytest.mark.parametrize("vote", ["1oo4", "3oo4", "2oo5", "15oo16"])
def test_iec61508_agrees_with_exact_on_any_vote(vote):
    sensors = [{"lambda_du": "1e-7 /h"}] * int(vote.split("oo")[1])
    result = verified(sensors, cause={"vote": vote, "beta": "0 %"})
    assert result.pfd == pytest.approx(result.pfd_exact, rel=0.015)


def test_coverage_and_partial_stroking_move_their_shares():
    valve = {**WORN, "coverage": "90 %", "partial_stroke": {"interval": "3 months", "coverage": "60 %"}}
    result = verified(valves=[valve], mttr="0 h")
    assert result.pfd == pytest.approx(0.02 * (0.6 * 0.25 + 0.3 * 1 + 0.1 * 20) / 2)


def test_a_part_with_no_interval_is_never_tested():
    result = verified([WORN], sif={"test_interval": None}, method="isa")
    assert result.pfd == pytest.approx(0.2)
    assert (result.sil, "never tested" in result.notes[0], "λT is over 0.1" in result.warnings[0]) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("method", "pfd"), [("doe", 5e-4), ("isa", 1e-3), ("iec61508", 1e-3), ("exact", 1e-3)]
)
def test_only_doe_converts_a_rate_per_demand(method, pfd):
    result = verified([{"lambda_du": "1e-3 /demand"}], method=method)
    assert (result.pfd, result.pfd_exact) == pytest.approx((pfd, 1e-3))


@pytest.mark.parametrize("method", ["isa", "iec61508", "exact"])
def test_fixed_pfds_in_a_vote_keep_their_common_cause(method):
    result = verified([{"pfd": 1e-3}] * 2, method=method)
    assert result.pfd == pytest.approx(1e-6 + 1e-4, rel=0.005)
    assert "10 % is assumed" in result.notes[0]


@pytest.mark.parametrize("method", ["isa", "doe", "iec61508", "exact"])
def test_redundancy_does_not_reduce_a_systematic_failure(method):
    data = plant_data(
        [{"pfd": 0, "lambda_s": "0 /h", "systematic_du": "0.002 /y", "systematic_s": "0.3 /y"}] * 2
    )
    data["inputs"]["S2"]["parts"] = ["s1"]
    result = verify_sif(project_from_data(data), "F", method=method)
    assert (result.pfd, result.spurious_per_year) == pytest.approx((1e-3, 0.3), rel=0.001)


def test_doe_understates_1oo2_and_is_warned_of():
    result = verified([WORN] * 2, cause={"beta": "0 %"}, method="doe", mttr="0 h")
    assert result.pfd == pytest.approx(1e-4)
    assert result.warnings == ["doe is 24 % lower than exact (1.31e-04)."]
    better = verified([{"lambda_du": "0.019 /y"}] * 2, cause={"beta": "0 %"}, method="doe")
    assert "better SIL band (4) than exact (3)" in better.warnings[0]


@pytest.mark.parametrize("reads", ["S1", "C"])
def test_doe_adds_a_term_for_a_kind_of_part_that_two_sifs_share(reads):
    data = plant_data([WORN], sif={"hazard": "Runaway"}, method="doe")
    data["sifs"]["G"] = {**data["sifs"]["F"], "hazard": "runaway", "causes": {"D": {"sensors": [reads]}}}
    assert verify_sif(project_from_data(data), "F").pfd == pytest.approx(0.011)
    data["sifs"]["G"]["hazard"] = "fire"
    assert verify_sif(project_from_data(data), "F").pfd == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"sensors": [WORN] * 4, "cause": {"vote": "3oo4"}, "method": "isa"}, "3oo4"),
        ({"sensors": [WORN] * 3, "cause": {"vote": "2oo3"}, "method": "doe"}, "2oo3"),
        ({"sensors": [WORN, {"lambda_du": "0.03 /y"}]}, "unlike"),
        ({"sif": {"demand_mode": "high", "sil": 1}, "method": "exact"}, "low demand"),
        ({"sensors": [{**WORN, "test_interval": "1 s"}], "method": "exact"}, "200,000 tests"),
    ],
)
def test_a_method_refuses_what_it_cannot_calculate(options, reason):
    result = verified(**options)
    assert reason in result.refused
    assert (result.pfd, result.sil, result.meets_target) == (None, None, None)


def test_rates_and_the_interval_can_be_replaced():
    project = load_project(CONFIGS / "evaporator.yaml")
    worse = verify_sif(project, "SIF-101", rates={"steam-valve": 9e-6}, exact=False)
    assert (worse.subsystems[2].pfd, worse.sil, worse.pfd_exact) == (
        pytest.approx(0.01215, rel=1e-4),
        1,
        None,
    )
    assert verify_sif(project, "SIF-101", rates={"steam-valve": 9e-6}, interval=60 * DAY).sil == 2


@pytest.mark.parametrize(("rate", "revealed", "hidden"), [(0.005, 0.005, 0.02), (0.04, 0.04, 0.04)])
def test_good_test_results_do_not_lower_the_failures_that_no_test_reveals(rate, revealed, hidden):
    project = project_from_data(plant_data(valves=[{**WORN, "coverage": "90 %"}], method="isa"))
    result = verify_sif(project, "F", rates={"v1": rate / 8760})
    assert result.pfd == pytest.approx(revealed * 0.9 * 1 / 2 + hidden * 0.1 * 20 / 2)
