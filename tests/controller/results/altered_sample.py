"""The sample result file, with one value changed."""

import json

from tests.builders import SAMPLES

SAMPLE = SAMPLES / "result-v1.json"


def altered(path, value):
    data = part = json.loads(SAMPLE.read_text())
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        part = part[key]
    part[last] = value
    return data
