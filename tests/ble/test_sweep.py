"""Sweeps as apps and spreadsheets give them: several senders, computed distances, averages and fillers."""

import json

import numpy as np
import pytest

from lidaus_flight.ble.sweep import read_sweep
from lidaus_flight.errors import InputError
from tests.runs.walks import save

DISTANCES_M = (0.5, 1, 2, 3, 4, 6)


def measured(beta=-66, seed=0, **more):
    rng = np.random.default_rng(seed)
    return [
        {"distance": at_m, "rssi": round(rng.normal(beta - 20 * np.log10(at_m), 3)), **more}
        for at_m in DISTANCES_M
        for _ in range(20)
    ]


def levels(rows):
    return [row["rssi"] for row in rows]


@pytest.fixture
def read(tmp_path):
    return lambda rows, beacon=None: read_sweep(save(tmp_path / "sweep.csv", rows), beacon)


@pytest.fixture
def case(lidaus, datasets):
    def run(name, *options):
        code, out, messages = lidaus("calibrate --json --from", datasets.parent / f"cases/sweep-{name}.csv", *options)
        return json.loads(out) if code == 0 else code, messages

    return run


def test_the_case_of_two_senders_is_refused_with_both_and_how_to_choose(case):
    code, messages = case("two-senders")
    assert (code, all(word in messages for word in ("tag-a", "tag-b", "--beacon"))) == (2, True)
    for beacon, beta in (("tag-a", -59), ("TAG-B", -72), ("all", -65.5)):
        assert case("two-senders", "--beacon", beacon)[0]["beta"] == pytest.approx(beta, abs=1)


@pytest.mark.parametrize(
    ("name", "beta", "said"), [("app-distance", -66, "True distance"), ("averages", -62, "averages")]
)
def test_the_other_cases_give_the_true_curve_and_say_how(case, name, beta, said):
    fit, messages = case(name)
    assert (fit["alpha"], fit["beta"]) == (pytest.approx(2, abs=0.15), pytest.approx(beta, abs=0.5))
    assert (said in messages, fit["averages"]) == (True, name == "averages")


@pytest.mark.parametrize(
    "header",
    ["beacon", "MAC Address", "Sender", "Tag ID", "Device name", "id", "name", "minor", "UUID", "TX", "node_id"],
)
def test_several_senders_are_refused_under_any_usual_name_and_one_can_be_chosen(read, header):
    first, second = measured(-59, **{header: "7"}), measured(-60, 1, **{header: "8"})
    with pytest.raises(InputError, match=r"2 senders.*'7' \(120 rows\), '8' \(120 rows\).*--beacon"):
        read(first + second)
    assert read(first + second, "8").rssi_dbm.tolist() == levels(second)
    with pytest.raises(InputError, match="no sender answers to '9'"):
        read(first + second, "9")


def test_a_column_for_each_sender_is_refused_likewise(read):
    second = measured(-72, 1)
    rows = [
        {"distance": a["distance"], "A": a["rssi"], "B": b["rssi"]} for a, b in zip(measured(), second, strict=True)
    ]
    with pytest.raises(InputError, match="2 senders"):
        read(rows)
    assert read(rows, "B").rssi_dbm.tolist() == levels(second)


def test_senders_under_an_unknown_name_get_a_warning(read):
    (warning,) = read(measured(-59, Gerät="links") + measured(-72, 1, Gerät="rechts")).warnings
    assert "'Gerät' divides the readings into groups that are 13 dB apart" in warning


def test_columns_that_number_rows_or_places_or_name_one_sender_are_no_senders(read):
    rows = [
        row | {"id": n, "name": f"spot {row['distance']}", "sample": n % 20, "bars": row["rssi"] // 10}
        for n, row in enumerate(measured(mac="c0-00-00-00-00-01"))
    ]
    sweep = read([*rows[:-1], rows[-1] | {"mac": "C0:00:00:00:00:01"}])
    assert (len(sweep.rssi_dbm), sweep.warnings, sweep.averages) == (120, [], False)


APPS = {
    "log-distance": lambda rssi: round(10 ** ((-59 - rssi) / 20), 2),
    "to a decimetre": lambda rssi: round(10 ** ((-59 - rssi) / 20), 1),
    "power of the ratio": lambda rssi: 0.9 * (rssi / -59) ** 7.7 + 0.1,
}


@pytest.mark.parametrize("app", APPS)
def test_a_computed_distance_is_refused_unless_a_measured_one_stands_beside_it(read, app):
    rows = [row | {"distance": APPS[app](row["rssi"]), "range_cm": row["distance"] * 100} for row in measured()]
    assert set(read(rows).distance_m) == set(DISTANCES_M)
    with pytest.raises(InputError, match=r"line 1: 'distance' follows the RSSI.*app computed"):
        read([{key: row[key] for key in ("distance", "rssi")} for row in rows])


@pytest.mark.parametrize("window", [3, 10])
def test_a_distance_computed_from_a_running_average_gets_a_warning(read, window):
    rssi = levels(measured())
    rows = [
        {"distance": APPS["log-distance"](np.mean(rssi[max(n + 1 - window, 0) : n + 1])), "rssi": level}
        for n, level in enumerate(rssi)
    ]
    assert "probably computed" in read(rows).warnings[0]


def test_honest_sweeps_are_not_taken_for_computed_ones(read, datasets):
    rng, rows = np.random.default_rng(0), measured()
    walked_m = np.linspace(0.5, 8, 200) + rng.normal(0, 0.05, 200)
    walked = [{"distance": at_m, "rssi": round(rng.normal(-60 - 20 * np.log10(at_m), 3))} for at_m in walked_m]
    exact = [{"distance": at_m, "rssi": round(-60 - 20 * np.log10(at_m))} for at_m in range(1, 13) for _ in range(3)]
    for honest in (rows, [rows[n] for n in rng.permutation(len(rows))], walked, exact):
        assert read(honest).warnings == []
    assert read_sweep(datasets / "bench/sweep.csv").warnings == []


@pytest.mark.parametrize("total", ["Total", "Grand Total", "all distances", "Gesamt", ""])
@pytest.mark.parametrize("header", ["RSSI", "Mean RSSI (dBm)", "rssi_avg", "Average of RSSI", "median"])
def test_a_table_of_averages_is_known_as_one_and_its_total_is_no_distance(read, header, total):
    rows = [{"d": at_m, header: round(-62.2 - 20 * np.log10(at_m), 1)} for at_m in DISTANCES_M]
    sweep = read([*rows, {"d": total, header: -68.1}])
    assert (sweep.averages, tuple(sweep.distance_m)) == (True, DISTANCES_M)


@pytest.mark.parametrize("filler", [100, -100, -110])
@pytest.mark.parametrize("every", [1, 2])
def test_fillers_at_the_farthest_distance_do_not_bend_the_curve(read, filler, every):
    rows = measured(-59)
    lost = range(100, 120, every)
    sweep = read([row | {"rssi": filler} if n in lost else row for n, row in enumerate(rows)])
    assert sweep.rssi_dbm.tolist() == [row["rssi"] for n, row in enumerate(rows) if n not in lost]
    assert (sweep.dropped, "fillers" in sweep.warnings[0]) == (len(lost), True)
