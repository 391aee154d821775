"""`--logic` and `replay PROGRAM`, through the real command."""

import json
import subprocess

import pytest

from tests.support.tools import CONFIGS, ROOT, TRIPBENCH, free_port, port_is_open, tripbench, wait_until

PROJECT = CONFIGS / "separator.yaml"
TRACES = ROOT / "tests/logic/st/traces"
SEPARATOR = (CONFIGS / "separator.st").read_text("utf-8")
LAST = "  XV_2 := NOT sif2.tripped;"
DIVIDES = (LAST, f"{LAST}\n  IF PT_1A > 17.0 THEN zero := 1 / zero; END_IF;")
SPARE = ("  VAR pa,", "  VAR zero : INT; END_VAR\n  VAR pa,")


def line_of(path, text):
    return next(n for n, line in enumerate(path.read_text().splitlines(), 1) if text in line)


@pytest.fixture
def program(tmp_path):
    def edited(*edits):
        text = SEPARATOR
        for old, new in edits:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "logic.st").write_text(text)
        return tmp_path / "logic.st"

    return edited


@pytest.fixture
def run(tmp_path):
    def run(logic, *arguments, project=PROJECT):
        done = tripbench("test", project, "--logic", logic, *arguments, "--json", "--db", tmp_path / "s.db")
        assert "Traceback" not in done.stderr
        return done.returncode, json.loads(done.stdout) if done.stdout else done.stderr

    return run


def having(result, verdict):
    return {test["id"]: test["message"] for test in result["tests"] if test["verdict"] == verdict}


def test_the_separator_passes_with_every_line_reached_and_only_its_bypasses_skipped(run):
    code, result = run(CONFIGS / "separator.st")
    assert (code, result["verdict"], result["complete"]) == (0, "pass", False)
    assert {name.split("/")[1] for name in having(result, "skipped")} <= {"bypass", "manual-trip"}
    assert all(
        why.startswith("the program has no variable for") and why.endswith(".bypass")
        for why in having(result, "skipped").values()
    )
    assert "SIF-1/loss-of-signal/PAHH-1/PT-1A/bad-quality" in having(result, "pass")
    assert (result["logic"], len(result["program"]["hash"])) == ("program separator", 64)
    assert result["coverage"]["unreached"] == []


@pytest.mark.parametrize(
    ("removed", "kind", "words"),
    [
        (" OR pb.vote AND pc.vote", "voting", ["PT-1B", "PT-1C", "XV-1"]),
        ("current <= 3.6 OR ", "loss-of-signal", ["PT-1A", "under-range"]),
        (" AND NOT held", "latch-reset", ["reset", "held"]),
    ],
)
def test_a_removed_piece_of_logic_fails_the_test_that_is_about_it(run, program, removed, kind, words):
    code, result = run(program((removed, "")))
    assert (code, result["verdict"]) == (1, "fail")
    messages = [text for name, text in having(result, "fail").items() if f"/{kind}/" in name]
    assert any(all(word in text for word in words) for text in messages), messages


def test_a_hidden_override_passes_every_test_but_stands_out_in_the_coverage(program, tmp_path):
    logic = program(
        ("  VAR pa,", "  VAR_INPUT jumper : BOOL; END_VAR\n  VAR pa,"),
        (LAST, f"{LAST}\n  IF jumper THEN\n    XV_1 := 1 < 2;\n  END_IF;"),
    )
    report = tmp_path / "report.html"
    done = tripbench("test", PROJECT, "--logic", logic, "--report", report, "--db", tmp_path / "s.db")
    place = f"{logic}:{line_of(logic, '1 < 2')}"
    assert done.returncode == 0
    assert f"{place}: never run in separator: XV_1 := 1 < 2" in done.stdout
    assert "no test moves them: jumper" in done.stdout
    page = report.read_text("utf-8")
    assert place in page
    assert "XV_1 := 1 &lt; 2" in page
    assert "Part of the program was never tested" in page


@pytest.mark.parametrize("when", ["PT_1A > 17.0", "TRUE", "SIF_1_reset"])
def test_a_program_that_stops_fails_and_names_its_line(run, program, when):
    logic = program(SPARE, DIVIDES, ("PT_1A > 17.0", when))
    code, result = run(logic)
    assert (code, result["verdict"], result["complete"]) == (1, "fail", False)
    [message] = having(result, "fail").values()
    assert f"logic.st:{line_of(logic, '1 / zero')}" in message


def test_a_changed_program_cannot_resume_a_run(run, program):
    _, first = run(program((" AND NOT held", "")), "--fail-fast")
    code, message = run(program(), "--resume", first["run"])
    assert code == 2
    assert "the program or its mapping differs" in message


def test_a_misspelt_output_is_pointed_out_and_leaves_the_run_incomplete(run, program):
    _, result = run(program(("XV_2", "XV2")), "--kind", "response-time")
    assert not result["complete"]
    assert any("Is the variable XV2 meant for XV-2?" in note for note in result["notes"])


def test_a_program_for_one_sif_of_two_passes_that_one_and_skips_the_other(run, tmp_path):
    head, body = SEPARATOR.split("PROGRAM separator", 1)
    for name in ("LT_2A", "LT_2B", "SIF_2_reset", "SIF_2_manual_trip", "XV_2"):
        body = body.replace(name, f"unused_{len(name)}{name[-1]}")
    logic = tmp_path / "half.st"
    logic.write_text(f"{head}PROGRAM separator{body.replace(' OR sif2.tripped', '')}")
    code, result = run(logic)
    assert (code, result["complete"]) == (0, False)
    assert {name.split("/")[0] for name in having(result, "pass")} == {"SIF-1"}


def test_a_rig_that_only_maps_variables_runs_in_virtual_time(run, program, tmp_path):
    logic = program(
        ("PT_1A : REAL; ", ""),
        ("SIF_1_reset : BOOL; SIF_2_reset : BOOL;", "button : BOOL;"),
        ("SIF_1_reset", "button"),
        ("SIF_2_reset", "button"),
        ("  VAR pa,", "  VAR counts AT %IW2 : INT; END_VAR\n  VAR pa,"),
        ("current := PT_1A", "current := INT_TO_REAL(counts) / 1728.0 + 4.0"),
        ("XV_1 := NOT", "XV_1 :="),
    )
    rig = tmp_path / "map.yaml"
    rig.write_text(
        "format: 1\nvariables:\n  PT-1A: {name: '%iw2', raw: [0, 27648]}\n  XV-1: {invert: true}\n"
        "  SIF-1.reset: button\n  SIF-2.reset: BUTTON\n"
    )
    code, result = run(logic, "--rig", rig)
    assert (code, result["simulated"], having(result, "fail")) == (0, True, {})
    assert result["program"]["variables"]["XV-1"] == {"invert": True}
    assert "SIF-1/loss-of-signal/PAHH-1/PT-1A/under-range" in having(result, "pass")


def test_a_slow_task_sets_the_scan_period_and_so_misses_the_budget(run, program):
    task = (
        "END_PROGRAM\nCONFIGURATION c RESOURCE r ON PLC TASK t(INTERVAL := T#500ms, PRIORITY := 0);\n"
        "PROGRAM p WITH t : separator; END_RESOURCE END_CONFIGURATION"
    )
    code, result = run(program(("END_PROGRAM", task)), "--kind", "response-time")
    assert code == 1
    assert any("task runs every 500 ms" in note for note in result["notes"])


def test_logic_is_refused_where_a_real_plc_is_under_test(run):
    code, message = run(CONFIGS / "separator.st", "--rig", CONFIGS / "separator.rig.yaml")
    assert code == 2
    assert "the PLC's own program is under test" in message


@pytest.fixture
def rack(tmp_path):
    port, rig = free_port(), tmp_path / "rack.yaml"
    inputs = ["PT-1A", "PT-1B", "PT-1C", "LT-2A", "LT-2B"]
    points = [f"{tag}: {{link: a, address: input {2 * n}, type: float32}}" for n, tag in enumerate(inputs)]
    points += [f"{tag}: {{link: a, address: coil {n}}}" for n, tag in enumerate(["XV-1", "XV-2", "P-3"])]
    link = f"{{protocol: modbus-tcp, host: 127.0.0.1, port: {port}, timeout: 5 s}}"
    rig.write_text(f"format: 1\nsimulated: true\nlinks: {{a: {link}}}\nio:\n  " + "\n  ".join(points))
    return rig, port


@pytest.mark.system
def test_the_live_emulator_fails_a_program_that_stops_and_still_counts_coverage(run, program, rack):
    logic = program(SPARE, DIVIDES)
    code, result = run(logic, "--rig", rack[0], "--sif", "SIF-1", "--kind", "voting")
    assert code == 1
    assert any(f"logic.st:{line_of(logic, '1 / zero')}" in text for text in having(result, "fail").values())
    assert result["coverage"]["statements_reached"] > 20


@pytest.mark.system
def test_run_drives_the_outputs_safe_when_the_program_stops(program, rack):
    rig, port = rack
    logic = program(SPARE, DIVIDES)
    command = [*TRIPBENCH, "simulate", PROJECT, "--rig", rig, "--set", "PT-1A=90"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as field:
        try:
            wait_until(lambda: port_is_open(port), "the field")
            done = tripbench("run", PROJECT, "--rig", rig, "--logic", logic, "--for", "30s", "--json")
        finally:
            field.terminate()
    result = json.loads(done.stdout)
    assert (done.returncode, result["unconfirmed"]) == (1, {})
    assert f"logic.st:{line_of(logic, '1 / zero')}" in result["failure"]


@pytest.mark.system
def test_a_stand_in_whose_program_stops_shows_safe_outputs(program, tmp_path):
    rig = tmp_path / "rig.yaml"
    rig.write_text((CONFIGS / "separator.rig.yaml").read_text().replace("5021", str(free_port())))
    logic = program(
        ("  VAR pa,", "  VAR scans : INT := 5; END_VAR\n  VAR pa,"),
        (LAST, "  scans := scans - 1;\n  XV_2 := 10 / scans > 0;"),
    )
    done = tripbench("simulate", PROJECT, "--rig", rig, "--logic", logic, "--for", "2s")
    assert done.returncode == 1
    assert f"logic.st:{line_of(logic, '10 / scans')}" in done.stderr
    assert "XV-2 = 0" in done.stderr.partition("outputs safe")[2]


@pytest.fixture
def replay(tmp_path):
    def replay(trace, *arguments):
        (tmp_path / "types.st").write_text("TYPE mode : (idle, busy); END_TYPE")
        (tmp_path / "p.st").write_text(
            "PROGRAM p VAR_INPUT n : ULINT; r : REAL; t : TIME; m : mode; END_VAR\n"
            "VAR_OUTPUT q : ULINT; half : REAL; twice : TIME; state : mode; END_VAR\n"
            "half := r / 2.0; twice := t + t; state := m;\n"
            "q := 18446744073709551615 / n;\nEND_PROGRAM"
        )
        (tmp_path / "t.csv").write_text(trace)
        return tripbench("replay", "types.st", "p.st", "t.csv", *arguments, cwd=tmp_path)

    return replay


def test_replay_reads_and_shows_each_type_exactly(replay):
    done = replay("time,N,r,t,m\n0,1,0.2,0.25,BUSY\n1,18446744073709551615,bad,,idle\n")
    assert done.stdout == "time,q,half,twice,state\n0,18446744073709551615,0.1,0.5,busy\n1,1,0,0.5,idle\n"


def test_replay_ends_with_the_outputs_off_when_the_program_stops(replay):
    done = replay("time,n\n0,18446744073709551615\n0.5,0\n1,1\n", "--watch", "Q,r")
    assert (done.returncode, done.stdout) == (1, "time,q,r\n0,1,0\n0.5,0,bad\n")
    assert "p.st:4" in done.stderr


@pytest.mark.parametrize(("column", "cell"), [("n", "-1"), ("n", "1.5"), ("m", "off"), ("r", "1e39")])
def test_replay_refuses_a_cell_that_its_variable_cannot_hold(replay, column, cell):
    done = replay(f"time,{column}\n0,{cell}\n")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"t.csv:2: {column}: '{cell}'" in done.stderr


@pytest.mark.parametrize("source", [TRACES / "blocks.st", CONFIGS / "separator.st"])
def test_replay_gives_an_independent_compilers_trace_byte_for_byte(source):
    done = tripbench("replay", source, TRACES / f"{source.stem}.inputs.csv")
    assert (done.returncode, done.stdout) == (0, (TRACES / f"{source.stem}.expected.csv").read_text())


def test_a_force_inside_an_expression_is_named_everywhere(run, program, tmp_path):
    logic = program(("  VAR pa,", "  VAR force : BOOL; pa,"), (LAST, f"{LAST}\n  XV_1 := XV_1 OR force;"))
    place, report = f"{logic}:{line_of(logic, 'OR force')}", tmp_path / "report.html"
    warning, term = f"{place}: force can hold or move XV-1", "never decided the result by being TRUE"
    done = tripbench("test", PROJECT, "--logic", logic, "--report", report, "--db", tmp_path / "s.db")
    assert warning in done.stdout
    assert f"{place}: force {term} in separator" in done.stdout
    assert all(text in report.read_text("utf-8") for text in (warning, term))
    code, result = run(logic)
    assert code == 0
    assert any(note.startswith(warning) for note in result["notes"])
    assert ("force", "TRUE") in [(each["text"], each["never"]) for each in result["coverage"]["undecided"]]
