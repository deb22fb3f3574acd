"""Helpers for the tests of `ctl import sites`."""

from pathlib import Path

from topologies.importers.sites.importer import import_sites
from topologies.importers.sites.options import SiteOptions

CASES = Path(__file__).parents[1] / "cases"


def import_text(folder, sites, users=None, **options):
    """The scenario and the notes for files with this text. Their names say nothing of a format."""
    (folder / "sites.csv").write_text(sites, encoding="utf-8")
    if users:
        options["users"] = folder / "users.csv"
        options["users"].write_text(users, encoding="utf-8")
    scenario, notes = import_sites(folder / "sites.csv", SiteOptions(**options))
    return scenario, "\n".join(notes)


def gnbs(scenario):
    return {name: node.position_m for name, node in scenario.nodes.items() if node.tier == "edge"}
