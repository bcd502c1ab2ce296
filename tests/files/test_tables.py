"""Sweeps and surveys give the same values however they were saved, or a message that names the line."""

import codecs
import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lidaus_flight.ble.sweep import read_sweep
from lidaus_flight.errors import InputError
from lidaus_flight.files import table
from lidaus_flight.runs.survey import read_survey

SWEEP = "distance_m,rssi_dbm\n0.5,-52\n1.25,-61\n12,-80\n"
ROWS = "0.5,-52\n1.25,-61\n12,-80\n"
EUROPEAN = SWEEP.replace(",", ";").replace(".", ",")
HEADER = "time_s,device,rssi_dbm,x_m,y_m,z_m\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


SAME_SWEEP = {
    "utf-8 mark": SWEEP.encode("utf-8-sig"),
    "utf-16": SWEEP.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + SWEEP.encode("utf-16-be"),
    "utf-16 unmarked": SWEEP.encode("utf-16-le"),
    "utf-32": SWEEP.encode("utf-32"),
    "cp1252 title and dash": ("Büro \u2013 Süd\n" + SWEEP.replace("-", "\u2013")).encode("cp1252"),
    "cp1251 title": ("Калибровка\n" + SWEEP).encode("cp1251"),
    "cp932 title": ("校正の表、\n" + SWEEP).encode("cp932"),
    "crlf": SWEEP.replace("\n", "\r\n"),
    "cr": SWEEP.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "excel's separator line": "sep=;\n" + EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": 'distance_m,rssi_dbm\n"0,5",-52\n"1,25",-61\n12,-80\n',
    "three decimals": "distance_m;rssi_dbm\n0,500;-52\n1,250;-61\n12,000;-80\n",
    "spaces": SWEEP.replace(",", "   "),
    "title that names the columns": "Distance and RSSI\nExported: today, by me\n\n" + SWEEP,
    "empty rows and comments": SWEEP.replace("1.25", "\n,\n  \n# moved, a little, here\n1.25") + ",,\n",
    "extra columns": 'n,rssi_dbm,note,distance_m,\n1,-52,"a, b",0.5,\n2,-61,,1.25,\n3,-80,5" off,12,\n',
    "header in words": "Distance (m), RSSI (dBm)\n" + ROWS,
    "header with in": "Distance in metres,Signal strength [dBm]\n" + ROWS,
    "centimetres": "distance_cm,rssi\n50,-52\n125,-61\n1200,-80\n",
    "units row": "Distance,RSSI\n(mm),(dBm)\n500,-52\n1250,-61\n12000,-80\n",
    "units in cells": "distance,rssi\n50 cm,-52 dBm\n1.25m,-61dBm\n12 m,-80 dBm\n",
    "unicode minus": SWEEP.replace("-", "\u2212"),
    "accountant's minus": "distance_m,rssi_dbm\n0.5,(52)\n1.25,61-\n1.2E+01,-80.0\n",
    "two files joined": SWEEP.replace("12,", "\ufeffdistance_m,rssi_dbm\n12,"),
    "code fence": f"```csv\n{SWEEP}```\n",
}


@pytest.mark.parametrize("form", SAME_SWEEP)
def test_a_sweep_reads_the_same_in_every_ordinary_form(saved, form, caplog):
    sweep = read_sweep(saved(SAME_SWEEP[form]))
    assert sweep.distance_m == pytest.approx([0.5, 1.25, 12])
    assert sweep.rssi_dbm.tolist() == [-52, -61, -80]
    assert sweep.dropped == 0
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SWEEP.replace("-", ""), "line 2: .*minus signs"),
        (SWEEP + ROWS * 5 + "3,70\n" * 10, "line 20: .*minus signs"),
        (SWEEP.replace(".", ","), "line 2: 3 values.*decimal commas"),
        (SWEEP.replace("1.25", "about 1"), "line 3: distance_m: 'about 1' is not a number"),
        (SWEEP.replace("1.25", "125 cm"), "line 3: .*in cm, but the header says m"),
        (SWEEP.replace("1.25", '"1.25'), "line 3: a quotation mark"),
        (SWEEP.replace("12,", "12000,"), "line 4: .*distance_mm"),
        ('distance_mm,rssi\n500,-52\n"1,250",-61\n', "line 3: .*decimals or thousands"),
        ("distance_mm;rssi\n500;-52\n1.250;-61\n", "line 3: .*decimals or thousands"),
        ("distance_m,distance_cm,rssi\n1,100,-60\n", "line 1: columns 1 .* and 2 .* could both be distance_m"),
        ("distance (yards),rssi\n1,-60\n", "line 1: no column distance_m among 'distance .yards.'"),
        ("distance_m,rssi (%)\n1,60\n", "line 2: .*RSSI in dBm"),
        (ROWS, "no header.*distance_m,rssi_dbm"),
        ("distance_m,rssi_dbm\n", "no rows"),
        ("distance_m,rssi_dbm\n1,127\n", "no row .* possible"),
        ("# LIDAUS Flight sweep\n# format: 2\n" + SWEEP, "format 2 is newer"),
        (" \n", "empty"),
        (b"PK\x03\x04rest", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02", "not a text file"),
        (SWEEP.encode("utf-16")[:-1], "UTF-16 text is damaged"),
    ],
)
def test_what_is_ambiguous_or_broken_names_the_file_the_line_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        read_sweep(saved(content))


def test_impossible_and_missing_readings_are_dropped_and_counted(saved):
    bad = ["1,0", "1,127", "1,-127", "1,12", "1,", "1,NaN", "#N/A,-60", "inf,-60", "0,-30", "-1,-60", "2"]
    sweep = read_sweep(saved(SWEEP + "\n".join(bad)))
    assert sweep.rssi_dbm.tolist() == [-52, -61, -80]
    assert sweep.dropped == len(bad)


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time_s", ["61.5", "0", "0.25"]),
        ("Time (ms)", ["61500", "0", "250"]),
        ("timestamp", ["1735689661500", "1735689600000", "1735689600250"]),
        ("Timestamp", ["2025-01-01T00:01:00.5Z", "2025-01-01T00:59:59+01:00", "2024-12-31T23:59:59.250Z"]),
        ("time_s", ["2025-03-01 10:01:01.5", "2025-03-01 10:00:00", "2025-03-01 10:00:00.25"]),
        ("Time", ["0:01:00.5", "23:59:59", "23:59:59.25"]),
    ],
)
def test_a_survey_is_sorted_by_time_and_knows_an_address_in_any_spelling(saved, header, times):
    rows = ["c0-00-00-00-00-0a,-70,300,4,1", "C0000000000A,-50,100,2,1", "001122334455,-60,200,3,1"]
    lines = [f"{header},MAC address,RSSI (dBm),X (cm),pos_y,Z", *map(",".join, zip(times, rows, strict=True))]
    survey = read_survey(saved("\n".join(lines)))
    assert survey.time_s - survey.time_s[0] == pytest.approx([0, 0.25, 61.5])
    assert survey.beacon_ids == ("00:11:22:33:44:55", "C0:00:00:00:00:0A")
    assert survey.beacon.tolist() == [1, 0, 1]
    assert survey.rssi_dbm.tolist() == [-50, -60, -70]
    assert survey.position_m == pytest.approx(np.array([[1, 2, 1], [2, 3, 1], [3, 4, 1]]))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2025 10:00:00,a,-60,1,1,1", "line 2: time_s: .*not an ISO timestamp"),
        ("2025-01-01T10:00:00Z,a,-60,1,1,1\n2025-01-01T10:00:01,a,-60,1,1,1", "line 3: .*no time zone"),
        ("0,1.12233E+11,-60,1,1,1", "line 2: .*rounded an address"),
        ("0,a,-60,1,5e6,1", "line 2: y_m: .*limit"),
        ("\n".join(f"0,d{i},-60,1,1,1" for i in range(2001)), "2,001 devices, but the limit is 2,000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_survey_is_refused_with_its_cause(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_survey(saved(HEADER + rows))


def test_of_two_columns_that_may_name_the_device_the_address_wins_but_an_id_does_not(saved):
    assert read_survey(saved("id,mac,time,rssi,x,y,z\n1,a,0,-60,1,1,1")).beacon_ids == ("a",)
    with pytest.raises(InputError, match="could both be device"):
        read_survey(saved("id,name,time,rssi,x,y,z\n1,a,0,-60,1,1,1"))


def test_a_name_in_a_code_page_is_read_and_the_guess_is_told(saved, caplog):
    text = HEADER + "0,Küche,-60,1,1,1\n1,Ku\u0308che,-61,1,1,1\n"
    assert read_survey(saved(text)).beacon_ids == ("Küche",)
    assert not caplog.text
    assert read_survey(saved(text.replace("u\u0308", "ü").encode("cp1252"))).beacon_ids == ("Küche",)
    assert caplog.text.count("not UTF-8") == 1


def test_a_file_beyond_the_limits_is_refused(saved, monkeypatch):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read_sweep(saved(SWEEP + "1,-60\n" * 1_001_000))
    monkeypatch.setattr(table, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_sweep(saved(SWEEP + " " * 1_000_000))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read_sweep(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_sweep(tmp_path)


@given(
    st.integers(0, 80), st.integers(0, 4), st.binary(max_size=4) | st.text('",;\n:-.e9T', max_size=5).map(str.encode)
)
def test_a_damaged_survey_is_read_or_refused_but_never_crashes(tmp_path_factory, at, cut, junk):
    sound = (HEADER + "0.5,a,-60,1,2,3\n1.5,b,-70,2,3,1\n2.5,a,-65,3,1,2\n").encode()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(sound[:at] + junk + sound[at + cut :])
    with contextlib.suppress(InputError):
        survey = read_survey(path)
        assert np.isfinite(survey.position_m).all()
        assert (survey.rssi_dbm < 0).all()


def test_the_real_walks_lose_only_their_two_positive_readings(datasets):
    survey = read_survey(datasets / "office-walks" / "survey.csv")
    assert (len(survey.time_s), survey.dropped, len(survey.beacon_ids)) == (16_016, 2, 12)


@pytest.mark.parametrize(
    ("header", "metres"), [("Distance (')", 3.048), ('Distance (")', 0.254), ("d [\u2033]", 0.254)]
)
def test_foot_and_inch_marks_are_units(saved, header, metres):
    assert read_sweep(saved(f"{header},rssi\n10,-60\n")).distance_m == pytest.approx([metres])


def test_a_missing_device_is_dropped_and_a_numbered_one_is_not(saved):
    survey = read_survey(saved(HEADER + "".join(f"0,{name},-60,1,1,1\n" for name in ("n/a", "#N/A", "#REF!", "#1"))))
    assert (survey.beacon_ids, survey.dropped) == (("#1",), 3)


def test_heights_in_centimetres_get_a_note(saved):
    survey = read_survey(saved(HEADER + "0,a,-60,100,100,40\n1,a,-60,200,100,140\n"))
    assert "span 100 m in height" in survey.notes[0]
