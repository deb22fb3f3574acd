"""`ctl deploy` from its run on, in this process, for tests that replace the network."""

from unittest.mock import MagicMock, Mock

from controller.cli.deploy_display import DeployDisplay
from controller.runs.run import Run
from controller.settings import BackendSettings
from controller.workflows.saved_run import Destination


def stand_in_backend(monkeypatch, run_slot):
    """Returns the class that stands in. Its `return_value` is the back end."""
    backend = MagicMock()
    backend.__enter__.return_value = backend
    backend.run_slot.side_effect = lambda outcome, simulator: run_slot(outcome)
    stand_in = Mock(return_value=backend)
    monkeypatch.setattr("controller.deployment.backend.EmulatorBackend", stand_in)
    monkeypatch.setattr("emulation.host.requirements.require_host", Mock())
    return stand_in


def deploy(plans, folder, *, as_json=False, hold=False, **settings):
    run = Run(plans, BackendSettings(measured_frames=20, **settings))
    return DeployDisplay(run, Destination(folder), as_json, ("127.0.0.1", 0), hold).show()
