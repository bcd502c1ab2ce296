import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from lidaus_flight.runs.exports import reading_positions_m, write_devices_csv, write_survey_csv
from lidaus_flight.runs.survey import read_survey
from lidaus_flight.views.terminal.device_table import print_devices
from tests.views.scenes import ANCHOR, DRIFT_M, device, flight, truth


def rows(path, delimiter=","):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8")), delimiter=delimiter))


def test_devices_csv_keeps_numbers_as_numbers(tmp_path):
    write_devices_csv([device(1, (-0.25, 5, 0.5), name='Büro, "east"'), device(2, None)], tmp_path / "d.csv")
    assert rows(tmp_path / "d.csv") == [
        ["id", "name", "status", "x_m", "y_m", "z_m", "radius_95_m", "alpha", "beta", "readings"],
        [device(1).id, 'Büro, "east"', "found", "-0.250", "5.000", "0.500", "1.118", "2.000", "-60.000", "100"],
        [device(2).id, "", "unlocated", "", "", "", "", "2.000", "-60.000", "100"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(1)", "  =1+1", "\t=1+1", "a\r\n=1+1", "a;=1+1", "a,=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_name_becomes_a_formula(tmp_path, name, delimiter):
    write_devices_csv([device(id=name, name=name, beta=0)], tmp_path / "d.csv")
    _, row = rows(tmp_path / "d.csv", delimiter)
    assert not [cell for cell in row if cell.strip().startswith(tuple("=+-@"))]


def test_locate_reads_the_survey_back_with_the_drift_taken_out(tmp_path):
    run = flight([device(1), device(2, None)])
    write_survey_csv(run, tmp_path / "survey.csv")
    survey, readings = read_survey(tmp_path / "survey.csv"), run.problem.readings
    devices = readings.beacon < 2
    assert survey.beacon_ids == (device(1).id, device(2).id)
    assert survey.beacon.tolist() == readings.beacon[devices].tolist()
    assert survey.rssi_dbm.tolist() == readings.rssi_dbm[devices].tolist()
    assert np.allclose(survey.time_s, readings.time_s[devices], atol=0.001)
    assert np.allclose(survey.position_m - readings.position_m[devices], [*DRIFT_M, 0], atol=0.001)


def test_each_reading_takes_the_drift_of_its_own_sortie():
    run = flight([device()], poses=10, readings=10)
    late = replace(run.problem.readings, time_s=run.problem.readings.time_s + 0.09)
    run = replace(run, problem=replace(run.problem, readings=late), drift_m=np.repeat([[1.0, 0], [0, 0]], 5, axis=0))
    assert (reading_positions_m(run) - late.position_m)[:, 0] == pytest.approx([1] * 5 + [0] * 5)


def test_the_table_has_whole_ids_errors_and_no_escape_codes(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    devices = [device(1, name="\x1b[2J[red]"), device(2), device(3, None, id=ANCHOR)]
    print_devices(devices, truth((2.3, 5, 0.5), (2, 5.5, 0.5), (1, 1, 1)))
    _, first, _, third, tally, score = capsys.readouterr().out.splitlines()
    assert first.split() == [device().id, "found", "2.00", "5.00", "0.50", "1.12", "0.30", "100", r"\x1b[2J[red]"]
    assert third.split() == [ANCHOR, "unlocated", *"-----", "100"]
    assert tally == "3 devices: 2 found, 1 unlocated."
    assert score == "Truth: 2 of 3 placed; mean error 0.40 m, worst 0.50 m; 1 in the 95 % region."


def test_an_empty_table_says_so(capsys):
    print_devices([])
    assert capsys.readouterr().out == "No devices heard.\n"
