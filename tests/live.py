"""`ctl deploy` as a real process that a test watches while it runs."""

import json
import os
import re
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.builders import ROOT


def eventually(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return value


def write_scenario(folder, scenario):
    path = folder / "scenario.yaml"
    path.write_text(scenario.model_dump_json())
    return path


class Deploy:
    def __init__(self, folder, arguments, root):
        folder.mkdir(parents=True, exist_ok=True)
        self.out = folder / "run"
        self._logs = folder / "stdout", folder / "stderr"
        command = [sys.executable, "-m", "controller", "deploy", "--metrics-port", "0"]
        with self._logs[0].open("w") as stdout, self._logs[1].open("w") as stderr:
            self.process = subprocess.Popen(
                [*command, "--out", self.out, *map(str, arguments)],
                cwd=folder,
                env=os.environ | {"PYTHONPATH": str(root)},
                stdout=stdout,
                stderr=stderr,
            )

    @property
    def stdout(self):
        return self._logs[0].read_text()

    @property
    def stderr(self):
        return self._logs[1].read_text()

    def until(self, condition):
        def while_running():
            value = condition()
            assert value or self.process.poll() is None, self.stdout + self.stderr
            return value

        return eventually(while_running)

    def metrics_url(self):
        return self.until(lambda: re.search(r"http://\S+/metrics", self.stderr))[0]

    def metric(self, name, **labels):
        """The sum of the matching samples."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(self.metrics_url(), timeout=10) as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = [sample for family in families for sample in family.samples]
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def result(self):
        file = self.out / "result.json"
        return json.loads(file.read_text()) if file.exists() else {"slots": []}

    def wait_for_slots(self, count):
        self.until(lambda: len(self.result()["slots"]) >= count)

    def wait_for_hold(self):
        """Until every slot is measured and the report is written."""
        self.until(lambda: "Holding the last slot" in self.stderr)

    def finish(self):
        return self.process.wait(timeout=180)


def fork_server(run):
    """The VNFs have the same command line, and are its children."""
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(run.process.pid).children(recursive=True)
        return next((p for p in family if "emulation.workers.vnf_fork_server" in p.cmdline()), None)


@contextmanager
def deploying(folder, *arguments, root=ROOT):
    run = Deploy(folder, arguments, root)
    try:
        yield run
    finally:
        run.process.terminate()
        try:
            run.process.wait(timeout=20)
        finally:
            run.process.kill()
