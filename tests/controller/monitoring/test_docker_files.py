"""The files in docker/ are valid, current, and agree with each other."""

import configparser
import importlib.metadata
import json
import subprocess
import sys

import pytest
import yaml

from tests.controller.monitoring.fixtures import DASHBOARD, DOCKER, promtool

COMPOSE_FILES = DOCKER / "compose.yaml", DOCKER / "compose.host.yaml"
GRAFANA = DOCKER / "grafana"


def read(path):
    return yaml.safe_load(path.read_text())


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules rules.test.yml"])
def test_promtool_accepts(command):
    *words, file = command.split()
    done = promtool(*words, DOCKER / "prometheus" / file)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_dashboard_is_what_its_generator_prints():
    done = python(GRAFANA / "generate_dashboard.py")
    assert done.stdout == DASHBOARD.read_text(), done.stderr or "run generate_dashboard.py"


def test_compose_files_follow_the_schema():
    done = python("-m", "check_jsonschema", "--builtin-schema=vendor.compose-spec", *COMPOSE_FILES)
    assert done.returncode == 0, done.stdout + done.stderr


def test_containers_are_confined_and_listen_on_loopback():
    full, host = (read(file)["services"] for file in COMPOSE_FILES)
    for service in *full.values(), *host.values():
        assert service["cap_drop"] == ["ALL"]
        assert "privileged" not in service
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert "--web.listen-address=127.0.0.1:9090" in host["prometheus"]["command"]
    assert host["grafana"]["environment"]["GF_SERVER_HTTP_ADDR"] == "127.0.0.1"
    assert all(host[name]["image"] == full[name]["image"] for name in host)


def test_the_sdk_is_built_for_the_pinned_grafana():
    image = read(COMPOSE_FILES[0])["services"]["grafana"]["image"]
    sdk = importlib.metadata.version("grafana-foundation-sdk")
    assert sdk.partition("!")[2].split(".")[:2] == image.partition(":")[2].split(".")[:2]


def test_grafana_finds_its_dashboard_and_its_data():
    assert "./grafana:/etc/grafana:ro" in read(COMPOSE_FILES[0])["services"]["grafana"]["volumes"]
    mounted = "/etc/grafana" / DASHBOARD.relative_to(GRAFANA)
    settings = configparser.ConfigParser()
    settings.read(GRAFANA / "grafana.ini")
    assert settings["dashboards"]["default_home_dashboard_path"] == str(mounted)
    (provider,) = read(GRAFANA / "provisioning/dashboards/mecbed.yaml")["providers"]
    assert provider["options"]["path"] == str(mounted.parent)
    (source,) = read(GRAFANA / "provisioning/datasources/prometheus.yaml")["datasources"]
    panels = [p for p in json.loads(DASHBOARD.read_text())["panels"] if p["type"] != "row"]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
    scraping = read(DOCKER / "prometheus/prometheus.yml")["global"]
    assert source["jsonData"]["timeInterval"] == scraping["scrape_interval"]
