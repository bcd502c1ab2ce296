"""Ray-traced signal strengths, and what a simulated device advertises."""

import numpy as np
import pytest

from lidaus_flight.cli import main
from lidaus_flight.errors import InputError
from lidaus_flight.settings.load import load_mission
from lidaus_flight.sim.crazyflie import VirtualCrazyflie
from tests.sim.rig import connected, mission

ID = "C0:00:00:00:00:01"
TAG = "ibeacon:11111111-2222-3333-4444-555555555555:1:1"
SPACE = {"size_m": [4, 3, 2.5], "origin_m": [-3, -2], "home_m": [-1.5, -0.5]}


def write_map(path, **changes):
    """Cells of 1 m that cover only part of the room. A level spells out its channel and its cell."""
    channel, i, j, k = np.indices((3, 3, 2, 1))
    levels = -(40 + 20 * channel + 4 * i + j + k).astype(np.int8)
    arrays = {"ids": [ID.lower()], "position_m": [[-1.0, 0, 1]], "cell_m": 1.0, "rssi_dbm": levels[None]} | changes
    np.savez(path, **{name: array for name, array in arrays.items() if array is not None})
    return str(path)


def heard(rig, duration_s=10):
    rig.beat(0.4)
    rig.adverts.clear()
    rig.beat(duration_s)
    return np.array([advert.rssi_dbm for advert in rig.adverts if advert.address == ID and advert.rssi_dbm < 0])


def test_an_advert_has_the_level_of_the_cell_that_the_drone_is_truly_in(tmp_path):
    simulation = {"radio_map": write_map(tmp_path / "map.npz"), "noise_db": 0, "advert_hz": 20}
    with connected(space=SPACE, simulation=simulation) as rig:
        assert [(device.id, device.position_m) for device in rig.drone.truth().devices] == [(ID, (-1, 0, 1))]
        levels, counts = np.unique(heard(rig, 20), return_counts=True)
        assert levels.tolist() == [-85, -65, -45]
        assert counts == pytest.approx([0.8 * 20 / 0.055 / 3] * 3, rel=0.25)
        assert any(advert.payload for advert in rig.adverts)  # the anchors
        rig.drone.airframe.true_x, rig.drone.airframe.true_y = 0.5, -1.5  # beyond the rim, unknown to the estimate
        assert set(heard(rig)) == {-88, -68, -48}


def test_it_adds_two_decibels_of_noise_and_loses_what_is_too_weak(tmp_path):
    levels = np.array([-60, -60, -110], np.int8).reshape(1, 3, 1, 1, 1)
    simulation = {"radio_map": write_map(tmp_path / "map.npz", rssi_dbm=levels), "advert_hz": 50}
    with connected(space=SPACE, simulation=simulation, drone={"magazine": 0}) as rig:
        rssi = heard(rig, 30)
    assert (rssi.mean(), rssi.std()) == pytest.approx((-60, 2), abs=0.25)


@pytest.mark.parametrize(
    ("changes", "devices", "cause"),
    [
        ({"cell_m": None}, None, "lacks cell_m"),
        ({"cell_m": 0}, None, "above 0"),
        ({"ids": np.array([ID], object)}, None, "plain arrays"),
        ({"ids": [7]}, None, "strings"),
        ({"ids": ["kettle"]}, None, "kettle"),
        ({"ids": [ID, ID]}, None, "twice"),
        ({"position_m": [[np.nan, 0, 0]]}, None, "finite"),
        ({"position_m": [1, 2]}, None, "position_m has the shape"),
        ({"position_m": [[30, 0, 0]]}, None, "outside this floor"),
        ({"rssi_dbm": np.zeros((1, 2, 4, 4, 4))}, None, "rssi_dbm has the shape"),
        ({}, [{"id": "C0:00:00:00:00:09", "position_m": [-1, 0, 1]}], "no device C0:00:00:00:00:09"),
        ({}, [{"id": ID, "position_m": [0, 0, 1]}], "traced at"),
    ],
)
def test_a_bad_map_is_refused_with_its_name_and_the_cause(tmp_path, changes, devices, cause):
    simulation = {"radio_map": write_map(tmp_path / "map.npz", **changes), "devices": devices}
    with pytest.raises(InputError, match=f"map.npz.*{cause}"):
        VirtualCrazyflie(mission(space=SPACE, simulation=simulation), 0)


def test_a_cut_file_is_refused_before_there_is_a_run(tmp_path, capsys):
    path = tmp_path / "map.npz"
    write_map(path)
    path.write_bytes(path.read_bytes()[:300])
    (tmp_path / "mission.yaml").write_text("space: {size_m: [4, 3, 2.5]}\nsimulation: {radio_map: map.npz}")
    assert main(["dry-run", str(tmp_path / "mission.yaml"), "--out", str(tmp_path / "run")]) == 2
    assert "map.npz" in capsys.readouterr().err and not (tmp_path / "run").exists()


@pytest.mark.parametrize("place", ["office", "flat", "desks"])
def test_the_ray_traced_places_are_loud_beside_each_device(datasets, place):
    scene = load_mission(datasets.parent / "places" / f"{place}.yaml")
    simulation = scene.simulation.model_copy(update={"radio_map": str(datasets.parent / "places" / f"{place}.npz")})
    drone = VirtualCrazyflie(scene.model_copy(update={"simulation": simulation}), 0)
    for number, device in enumerate(drone.truth().devices):
        body = drone.airframe
        body.true_x, body.true_y, body.true_z = device.position_m
        adverts = drone.air.advertise(0, 10_000 * (number + 1))
        here = np.median([rssi for _, beacon, rssi in adverts if beacon.id == device.id])
        assert here > np.median([rssi for _, beacon, rssi in adverts if beacon.coverage and beacon.id != device.id]) + 6


def test_two_devices_share_a_payload_and_a_private_address_says_so():
    addresses = {ID: False, "00:1A:7D:00:00:02": False, "5A:00:00:00:00:03": True, "3B:00:00:00:00:04": True}
    devices = [{"id": address, "position_m": [3, 3, 1], "payload": TAG} for address in addresses]
    with connected(simulation={"devices": devices}, drone={"magazine": 0}) as rig:
        rig.beat(5)
    assert {advert.payload for advert in rig.adverts} == {TAG}
    assert {advert.address: advert.rotating for advert in rig.adverts} == addresses


@pytest.mark.parametrize(("device", "payload"), [(ID, "kettle"), (ID, ID), (TAG, TAG[:-1] + "2")])
def test_a_payload_that_cannot_be_advertised_is_refused(tmp_path, device, payload):
    (tmp_path / "mission.yaml").write_text(
        f"space: {{size_m: [4, 3, 2.5]}}\nsimulation:\n"
        f"  devices: [{{id: '{device}', position_m: [1, 1, 1], payload: '{payload}'}}]"
    )
    with pytest.raises(InputError, match="payload"):
        load_mission(tmp_path / "mission.yaml")
