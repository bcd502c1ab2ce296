"""What a real server refuses: strangers, files outside its folders, and uploads that are too large or no image."""

import io
import json
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest
from PIL import Image

from lidaus_flight.cli import main
from lidaus_flight.errors import InputError
from lidaus_flight.views.browser import uploads
from lidaus_flight.views.browser.guard import listen
from lidaus_flight.views.browser.replies import MAX_REQUEST_BYTES
from tests.views.browser.rig import serving

MISSION = "space: {size_m: [4, 3, 2.5]}\n"
READS = ("", "main.js", "styles/theme.css", "setup", "mission", "floor-plan?name=plan.png", "runs", "run?name=x")
WRITES = ("mission", "mission-copy", "preview", "floor-plan", "map", "dry-run", "press", "speed")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
EVERY_ROUTE = [
    *((path, None, {}) for path in READS),
    *((path, b"{}", {}) for path in WRITES),
    ("flight", None, UPGRADE),
]


def png(size=(8, 6)):
    Image.new("RGB", size, "red").save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


class Client:
    def __init__(self, address, folder):
        self.port, self.root, self.folder = urlsplit(address).port, urlsplit(address).path, folder

    def ask(self, path, body=None, headers=(), root=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", (root or self.root) + path, body, dict(headers))
            answer = connection.getresponse()
            return answer.status, answer.read()

    def upload(self, name, content):
        head = f'--cut\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n\r\n'.encode()
        form = {"Content-Type": "multipart/form-data; boundary=cut"}
        status, said = self.ask("floor-plan", head + content + b"\r\n--cut--\r\n", form)
        return status, json.loads(said)

    def files(self):
        return {path: path.read_bytes() for path in self.folder.parent.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """The mission's folder has a picture, and a link to another that lies outside it beside somebody else's run."""
    outside = tmp_path_factory.mktemp("home")
    (folder := outside / "site").mkdir()
    (outside / "other").mkdir()
    for path in (folder / "mission.yaml", outside / "other/mission.yaml"):
        path.write_text(MISSION)
    (outside / "other/truth.json").write_text("{}")
    for path in (folder / "plan.png", outside / "private.png"):
        path.write_bytes(png())
    (folder / "link.png").symlink_to(outside / "private.png")
    (folder / "linked-run").symlink_to(outside / "other")
    with serving(folder, "ui") as server:
        yield Client(server.address, folder)


def test_every_route_and_the_socket_need_the_token_and_the_pages_own_host_and_origin(client):
    before, own = client.files(), {"Origin": f"http://127.0.0.1:{client.port}"}
    strangers = [
        ("/", {}),
        (client.root[:-2] + "/", {}),
        ("/%C3%A9/", {}),
        (client.root, {"Origin": "http://elsewhere.invalid"}),
        (client.root, {"Origin": f"http://127.0.0.1:{client.port + 1}"}),
        (client.root, {"Origin": "null"}),
        (client.root, {"Host": f"elsewhere.invalid:{client.port}"}),
        (
            client.root,
            {"Host": f"elsewhere.invalid:{client.port}", "Origin": f"http://elsewhere.invalid:{client.port}"},
        ),
    ]
    for path, body, headers in EVERY_ROUTE:
        assert client.ask(path, body, headers | own)[0] in (101, 200, 400), path
        for root, stranger in strangers:
            status, said = client.ask(path, body, headers | stranger, root)
            assert (status, client.root.strip("/").encode() in said) == (403, False), (root, path, stranger)
    assert client.files() == before


def test_nothing_outside_the_folders_is_read_or_named_in_a_mission(client):
    assert client.ask("floor-plan?name=plan.png") == (200, png())
    for name in ("../private.png", "..\\private.png", client.folder.parent / "private.png", "link.png", "mission.yaml"):
        assert client.ask(f"floor-plan?{urlencode({'name': name})}")[0] == 400, name
    for path in ("../server.py", "%2e%2e/server.py", "styles/../../words.py", "mission.yaml"):
        assert client.ask(path)[0] == 404, path
    assert client.ask("runs") == (200, b"[]")
    for name in ("../other", client.folder.parent / "other", "linked-run"):
        assert client.ask(f"run?{urlencode({'name': name})}")[0] == 400, name

    opened = json.loads(client.ask("mission")[1])
    for named in ({"floor_plan": "../private.png"}, {"map": "../other/mission.yaml"}):
        edit = {"opened": opened["stamp"], "stamp": opened["stamp"], "draft": opened["draft"] | named}
        for path in ("preview", "mission", "mission-copy"):
            status, said = client.ask(path, json.dumps(edit))
            assert (status, b"is not a file of this mission" in said) == (400, True)


def test_an_upload_is_a_limited_image_that_stays_in_the_folder_and_replaces_nothing(client):
    before = client.files()
    status, said = client.ask("floor-plan", b"", {"Content-Length": str(MAX_REQUEST_BYTES + 1)})
    assert (status, b"limit of 20 MB" in said) == (413, True)
    assert client.ask("preview", iter([bytes(MAX_REQUEST_BYTES + 1)]))[0] == 413  # in chunks, of no stated length
    for content in (b"<script>alert(1)</script>", png((400, 400))[:200]):
        status, said = client.upload("plan.png", content)
        assert (status, "is not a whole PNG" in said["error"]) == (400, True)
    assert client.files() == before

    names = [client.upload(name, png())[1]["name"] for name in ("../../mission.yaml", "../../mission.yaml")]
    after = client.files()
    assert after.keys() - before.keys() == {client.folder / name for name in names}
    assert (len(set(names)), before.items() <= after.items()) == (2, True)


def test_an_image_of_too_many_pixels_is_refused_and_a_large_one_is_made_smaller(tmp_path, monkeypatch):
    stored = uploads.store_floor_plan(tmp_path, ("wide.png", png((4800, 20))))
    assert (stored["width"], stored["height"]) == (2400, 10)
    monkeypatch.setattr(uploads, "MAX_PIXELS", 40)
    with pytest.raises(InputError, match="more than 40 pixels"):
        uploads.store_floor_plan(tmp_path, ("small.png", png()))


def test_an_uploaded_map_reads_the_image_that_came_with_it_whatever_it_names(tmp_path):
    Image.new("L", (80, 60), 254).save(image := io.BytesIO(), "PPM")
    (tmp_path / "private.png").write_bytes(png())
    keys = "resolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    described = ("lab.yaml", f"image: {tmp_path / 'private.png'}\n{keys}".encode())
    stored = uploads.store_map(tmp_path, [described, ("lab.pgm", image.getvalue())])
    assert (stored["name"], stored["home_m"][1]) == ("map-lab.yaml", 1.5)
    with pytest.raises(InputError, match="two files together"):
        uploads.store_map(tmp_path, [described])
    assert {path.name for path in tmp_path.iterdir()} == {"private.png", "map-lab.yaml", "map-lab.png"}


def test_it_listens_on_loopback_alone_with_a_new_token_each_time():
    first, second = listen(0), listen(0)
    with first.socket, second.socket:
        assert first.socket.getsockname()[0] == "127.0.0.1"
        assert (first.token != second.token, len(first.token) >= 22) == (True, True)


@pytest.mark.parametrize("command", [["ui"], ["dry-run", "--ui"]], ids=["ui", "dry-run"])
def test_a_port_in_use_gets_one_clear_line_and_leaves_no_run(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main([*command, "--port", str(port), "--no-browser"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"lidaus: port {port} is already in use by another program. Give another with --port")
    assert list(tmp_path.iterdir()) == []
