"""A scenario in which things move, the shipped files, and a real Prometheus."""

import json
import shutil
import socket
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager

from controller.placement.plan import Assignment, Instance, Plan, Rejection
from tests.builders import ROOT, gnb, line_scenario, link, run_slots, service, user
from tests.conftest import unavailable
from tests.live import eventually

DOCKER = ROOT / "docker"
DASHBOARD = DOCKER / "grafana" / "dashboards" / "mecbed.json"

SCENARIO = line_scenario(
    user("car"),
    user("viewer", "video", last_slot=2),
    user("late", "voice", first_slot=3),
    user("refused"),
    slots=3,
    nodes={
        "west": gnb(0),
        "east": gnb(600),
        "core": {"tier": "core", "cores": 4},
        "cloud": {"tier": "cloud", "cores": 4},
    },
    links=[
        link("west", "core"),
        link("east", "core"),
        link("core", "cloud", 4000, 5) | {"kind": "backhaul"},
    ],
    services={"ima": service(5, 20), "video": service(5, 2000), "voice": service(5, 33)},
)


def outcomes():
    """In slot 3 the car changes gNB and node, the viewer has left, and a call begins."""

    def place(network, demand, previous):
        age = demand.slot - 1
        placements = [
            ("car", "ima", "west", "cloud", age),
            ("viewer", "video", "west", "cloud", age),
        ]
        if demand.slot == 3:
            placements = [
                ("car", "ima", "east", "core", age),
                ("late", "voice", "west", "cloud", 0),
            ]
        return Plan(
            tuple(
                Instance(f"{kind}-{node}", kind, 0, node, 1) for _, kind, _, node, _ in placements
            ),
            tuple(Assignment(u, at, (f"{kind}-{node}",), n) for u, kind, at, node, n in placements),
            (Rejection("refused", "not wanted"),),
        )

    return list(run_slots(SCENARIO, place, 1))


def program(name):
    return shutil.which(name) or unavailable(f"{name} is not on the PATH")


def promtool(*arguments, text=None):
    command = [program("promtool"), *map(str, arguments)]
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=60)


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=10) as response:
        return response.read().decode()


class Prometheus:
    def __init__(self, address):
        self._api = f"http://{address}/api/v1"

    def get(self, path, **parameters):
        return json.loads(fetch(f"{self._api}/{path}?{urllib.parse.urlencode(parameters)}"))["data"]

    def values(self, query, **parameters):
        series = self.get("query", query=query, **parameters)["result"]
        return [float(one["value"][1]) for one in series]

    def is_ready(self):
        try:
            return self.values("vector(1)")
        except urllib.error.URLError:
            return False


@contextmanager
def prometheus(folder, target):
    """The shipped configuration, with only its target changed."""
    shutil.copytree(DOCKER / "prometheus", folder)
    config = folder / "prometheus.yml"
    config.write_text(config.read_text().replace("testbed:9810", target))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = [program("prometheus"), f"--config.file={config}", "--log.level=warn"]
    command += [f"--storage.tsdb.path={folder / 'data'}", f"--web.listen-address={address}"]
    with subprocess.Popen(command) as process:
        try:
            server = Prometheus(address)
            eventually(lambda: process.poll() is not None or server.is_ready(), 30)
            assert process.poll() is None, "Prometheus did not start"
            yield server
        finally:
            process.kill()
