"""Surveys in the shapes that loggers and public recordings have. Honest ones must come through untouched."""

import numpy as np
import pytest

from lidaus_flight.errors import InputError
from lidaus_flight.runs.survey import read_survey
from tests.runs.walks import DEVICES, save, walk

ONE, TWO, THREE = DEVICES
IBEACON = "ibeacon:00112233-4455-6677-8899-aabbccddeeff:1:1"
EDDYSTONE = "eddystone:00112233445566778899:000000000002"


@pytest.fixture
def read(tmp_path):
    return lambda rows, columns=None, separator=",", **options: read_survey(
        save(tmp_path / "survey.csv", rows, columns, separator), **options
    )


def levels(rows):
    return [row["rssi_dbm"] for row in rows]


def filled(rows, filler, share=0.5):
    """The rows with some readings replaced, and those that were left alone."""
    lost = np.random.default_rng(1).random(len(rows)) < share
    spoilt = [row | {"rssi_dbm": filler} if gone else row for row, gone in zip(rows, lost, strict=True)]
    return spoilt, [row for row, gone in zip(rows, lost, strict=True) if not gone]


def widened(rows, name="{}", **more):
    return [
        {"x": scan[0]["x_m"], "y": scan[0]["y_m"], **more} | {name.format(r["device"]): r["rssi_dbm"] for r in scan}
        for scan in zip(rows[::3], rows[1::3], rows[2::3], strict=True)
    ]


@pytest.mark.parametrize("share", [0.02, 0.9])
@pytest.mark.parametrize("filler", [100, 0, 1, 127, 255, -95, -99, -100, -105, -110, -120, -128, -200, -999])
def test_fillers_are_dropped_and_counted(read, filler, share):
    spoilt, real = filled(walk(), filler, share)
    survey = read(spoilt)
    assert survey.rssi_dbm.tolist() == levels(real)
    assert survey.notes == [
        f'{len(spoilt) - len(real)} fillers dropped: an RSSI of {filler} was taken to mean "not heard".'
    ]


def test_a_filler_is_found_among_real_readings_that_are_weaker_still(read):
    spoilt, real = filled(walk(beta=-80), -100)
    assert min(levels(real)) < -103
    assert read(spoilt).rssi_dbm.tolist() == [level for level in levels(real) if level != -100]


def test_a_filler_for_all_that_is_too_weak_is_found_beside_a_second_filler(read):
    spoilt, real = filled([row | {"rssi_dbm": -100} if row["rssi_dbm"] < -72 else row for row in walk()], -110, 0.1)
    assert read(spoilt).rssi_dbm.tolist() == [level for level in levels(real) if level != -100]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "honest", [{"beta": -76}, {"beta": -84}, {"noise_db": 0}, {"noise_db": 1, "beta": -82}, {"noise_db": 1.5}]
)
def test_weak_or_smooth_readings_are_neither_fillers_nor_held(read, honest, seed):
    rows = walk(seed=seed, **honest)
    survey = read(rows)
    assert (survey.rssi_dbm.tolist(), survey.notes) == (levels(rows), [])


def test_a_receiver_that_reports_in_coarse_steps_loses_nothing(read):
    rows = [row | {"rssi_dbm": 5 * round(row["rssi_dbm"] / 5)} for row in walk(beta=-80)]
    assert read(rows).rssi_dbm.tolist() == levels(rows)


@pytest.mark.parametrize(("level", "jitter_m"), [(-70, 0), (-100, 0), (-100, 0.01)])
def test_a_still_receiver_may_repeat_one_value(read, level, jitter_m):
    rows, rng = walk(beta=-80), np.random.default_rng(0)
    still = [
        rows[-1] | {"time_s": 200 + n, "rssi_dbm": level, "x_m": round(rng.normal(0.5, jitter_m), 3)}
        for n in range(500)
    ]
    survey = read(rows + still)
    assert (len(survey.rssi_dbm), survey.notes) == (len(rows) + 500, [])


def test_a_device_with_nothing_but_fillers_is_known_to_be_unheard(read):
    survey = read([row | {"rssi_dbm": -110} if row["device"] == TWO else row for row in walk()])
    assert (survey.beacon_ids, survey.unheard) == ((ONE, THREE), (TWO,))


def held(rows, readings, devices=DEVICES):
    return [
        row | {"rssi_dbm": rows[n // (3 * readings) * 3 * readings + n % 3]["rssi_dbm"]}
        if row["device"] in devices
        else row
        for n, row in enumerate(rows)
    ]


@pytest.mark.parametrize(("readings", "step_m"), [(2, 0.25), (5, 0.25), (60, 0.25), (30, 0.02)])
def test_a_held_value_counts_once_where_it_was_first_logged(read, readings, step_m):
    rows = walk(step_m=step_m)
    survey = read(held(rows, readings))
    fresh = {(row["time_s"], row["rssi_dbm"]) for n, row in enumerate(rows) if n // 3 % readings == 0}
    assert set(zip(survey.time_s, survey.rssi_dbm, strict=True)) <= fresh
    assert len(survey.time_s) > 0.75 * len(rows) / readings
    assert "repeat the last value" in survey.notes[0]


def test_only_the_device_that_was_held_loses_readings(read):
    survey = read(held(walk(), 10, [TWO]))
    assert (np.bincount(survey.beacon)[::2].tolist(), list(survey.warnings)) == ([296, 296], [TWO])


def test_one_long_stall_is_dropped_from_an_honest_walk(read):
    rows = [row | {"rssi_dbm": -50} if row["device"] == TWO and 20 <= row["time_s"] < 35 else row for row in walk()]
    survey = read(rows)
    assert (len(rows) - len(survey.time_s), survey.time_s[survey.rssi_dbm == -50][0]) == (29, 20)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("filler", "name"), [("", "{}"), ("NaN", "rssi_{}"), (100, "{} (dBm)"), (-110, "RSSI {}"), (0, "{}")]
)
def test_a_column_for_each_device_reads_like_a_row_for_each_reading(read, filler, name, separator):
    spoilt, real = filled(walk(), filler)
    survey = read(widened(spoilt, name), separator=separator)
    assert [survey.beacon_ids[beacon] for beacon in survey.beacon] == [row["device"] for row in real]
    assert survey.rssi_dbm.tolist() == levels(real)
    assert survey.position_m.tolist() == [[row["x_m"], row["y_m"], 1.2] for row in real]


def test_other_columns_of_a_wide_table_are_no_devices(read):
    rows = [row | {"device": f"WAP00{row['device'][-1]}"} for row in walk()]
    others = {"WAP004": 100, "floor": 0, "yaw": -90, "id": 7, "note": "ok", "TxPower": -59, "phone": 13}
    survey = read(widened(rows, **others), separator=" ")
    assert (survey.beacon_ids, survey.unheard) == (("WAP001", "WAP002", "WAP003"), ("WAP004",))
    assert all(f"'{name}'" in survey.notes[0] for name in list(others)[1:])


def test_a_slip_in_a_wide_table_names_its_line_and_column(read):
    rows = widened(walk())
    rows[40][TWO] = "-6O?"
    with pytest.raises(InputError, match=f"line 42: '{TWO}': '-6O\\?' is not a number"):
        read(rows)


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({"rssi_dbm": "level"}, "no column rssi_dbm"),
        ({"device": "thing"}, "no column names the device among 'thing'"),
        ({"device": "thing", "rssi_dbm": "level"}, "no column rssi_dbm"),
    ],
)
def test_a_long_table_with_unknown_headers_is_never_taken_for_one_device(read, headers, message):
    with pytest.raises(InputError, match=message):
        read(walk(), {key: key for key in walk()[0]} | headers)


def test_a_table_of_one_unnamed_device_takes_the_files_name(read):
    assert read(walk({ONE: DEVICES[ONE]}), {"x_m": "x", "y_m": "y", "rssi_dbm": "RSSI"}).beacon_ids == ("survey",)


def test_a_missing_height_is_assumed_and_said_unless_it_is_given(read):
    columns = {"device": "Tag", "rssi_dbm": "RSS", "x_m": "X", "y_m": "Y"}
    assert "1.2 m" in read(walk(), columns).notes[0]
    assert "1.2 m" in read([row | {"z_m": ""} for row in walk()]).notes[0]
    given = read(walk(), columns, height_m=0.3)
    assert (set(given.position_m[:, 2]), given.notes) == ({0.3}, [])
    with pytest.raises(InputError, match="heights of its own"):
        read(walk(), height_m=0.3)


@pytest.mark.parametrize(("key", "value"), [("x_m", 9000), ("y_m", -350), ("z_m", 120), ("x_m", 4.25e7)])
def test_a_wild_coordinate_is_refused_by_its_line(read, key, value):
    rows = walk()
    rows[400][key] = value
    with pytest.raises(InputError, match=f"line 402: {key}"):
        read(rows)


@pytest.mark.parametrize(("key", "value"), [("x_m", 42.5), ("y_m", -35), ("z_m", 12)])
def test_a_stray_coordinate_is_dropped_by_its_line(read, key, value):
    rows = walk()
    rows[400][key] = value
    survey = read(rows)
    assert (len(survey.time_s), "line 402" in survey.notes[0]) == (len(rows) - 1, True)


def test_a_second_room_far_away_is_no_slip(read):
    rows = walk()
    rows += [row | {"x_m": row["x_m"] + 150, "time_s": row["time_s"] + 900} for row in rows[:60]]
    assert len(read(rows).time_s) == len(rows)


def with_ids(rows, id_of, header="device"):
    return [
        {key: row[key] for key in row if key != "device"} | {"MAC": row["device"], header: id_of(row)} for row in rows
    ]


@pytest.mark.parametrize("header", ["device", "id", "iBeacon"])
def test_two_addresses_with_one_id_are_two_devices_and_said_to_be(read, header):
    survey = read(with_ids(walk(), lambda row: EDDYSTONE if row["device"] == THREE else IBEACON, header))
    assert survey.beacon_ids == (ONE, TWO, EDDYSTONE if header == "device" else THREE)
    assert list(survey.warnings) == [ONE, TWO]
    assert IBEACON in survey.warnings[ONE][0]


def test_one_address_with_two_formats_is_one_device_under_either(read):
    rows = with_ids(walk({ONE: DEVICES[ONE]}), lambda row: (IBEACON, EDDYSTONE, "")[int(2 * row["time_s"]) % 3])
    for listed, name in (((), IBEACON), ((EDDYSTONE,), EDDYSTONE), ((ONE,), ONE)):
        survey = read(rows, listed=listed)
        assert (survey.beacon_ids, len(survey.time_s)) == ((name,), len(rows))


def test_private_addresses_that_follow_one_another_are_one_device(read):
    rows = [row | {"device": f"5{row['time_s'] // 50:.0f}:00:00:00:00:01"} for row in walk({ONE: DEVICES[ONE]})]
    parts = {"UUID": IBEACON.split(":")[1].upper(), "Major": 1, "Minor": 1}
    survey = read([row | parts for row in rows])
    assert (survey.beacon_ids, survey.warnings) == ((IBEACON,), {})


def test_the_receivers_address_does_not_merge_the_devices(read):
    rows = [row | {"device": f"tag {row['device'][-1]}", "mac": "B8:27:EB:00:00:01"} for row in walk()]
    assert read(rows).beacon_ids == ("tag 1", "tag 2", "tag 3")


def test_a_row_number_is_no_id_and_a_name_is_kept_beside_an_address(read):
    rows = [{"id": n} | row for n, row in enumerate(with_ids(walk(), lambda row: "Keys", "name"))]
    survey = read(rows)
    assert (survey.beacon_ids, survey.names) == ((ONE, TWO, THREE), dict.fromkeys(DEVICES, "Keys"))


@pytest.mark.parametrize(
    ("name", "readings"), [("flat", 22_277), ("lab", 7394), ("office-grid", 19_440), ("office-walks", 16_016)]
)
def test_the_real_recordings_lose_no_possible_reading(datasets, name, readings):
    survey = read_survey(datasets / name / "survey.csv")
    assert (len(survey.time_s), survey.notes) == (readings, [])
