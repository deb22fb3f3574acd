"""A scenario around a trace."""

import json

import pytest

from topologies.scenario.loader import load_scenario


@pytest.fixture
def load(tmp_path):
    def loaded(content, cut=None, origin=None, **workload):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / "drive").write_bytes(data)
        scenario = {
            "nodes": {"gnb": {"tier": "edge", "cores": 16, "position_m": [100, 200]}},
            "origin": origin,
            "workload": {"trace": "drive"} | workload,
        }
        (tmp_path / "s.yaml").write_text(json.dumps({k: v for k, v in scenario.items() if v}))
        return load_scenario(tmp_path / "s.yaml", cut)

    return loaded
