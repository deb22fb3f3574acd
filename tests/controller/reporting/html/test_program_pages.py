"""The report of runs with programs, as Chromium shows it."""

from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from controller.reporting.html.run import write_run_report
from tests.controller.reporting.program_runs import FOLDER, move, program_run

pytestmark = pytest.mark.slow


MARKUP = "</pre></script><script>console.log(1)</script><img src=x><!--&amp;{{1}}"


def test_declared_and_found_stand_together_with_the_sentences(tmp_path, visit):
    found = {"errors": 2, "cycles_per_bit": 300, "mostly_waits": True, "wait_ms": 20}
    write_run_report(program_run({"command": ["serve"]}, migrations=[move(0)], **found), tmp_path)
    page = visit(tmp_path)
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#programs tbody tr").all()]
    assert rows == [
        ["declared", "100", "0.5", "", "", "", ""],
        ["found in slot 1", "300", "0.45", "4", "5.5", "40", "2"],
    ]
    for text in "ctl profile", "2 of 40 frames", "mostly waits", "state does not move":
        expect(page.locator("#verdict")).to_contain_text(text)


def test_logs_and_commands_stay_text(tmp_path, visit):
    log = f"{MARKUP}\r\n\x1b[31m\0\u202e\n{FOLDER}/stages.py:3\n{'x' * 3000}"
    command = {"command": ["serve", MARKUP, "\x07\n"]}
    write_run_report(program_run(command, name="<b>", log=log), tmp_path)
    page = visit(tmp_path, 360)
    page.locator("#programs summary").click()
    shown = [MARKUP, r"\x1b[31m\x00\u202e", "./stages.py:3", "x" * 3000]
    assert page.locator("pre.log").inner_text().split("\n") == shown
    assert page.locator("pre.program").inner_text() == rf"command serve '{MARKUP}' '\x07\n', POST /"
    expect(page.locator("main img, main script, #programs b")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("source", [None, "simulated", "measured"])
def test_only_deploying_is_allowed_programs_and_the_folder_is_left_out(tmp_path, visit, source):
    file = write_run_report(program_run(source=source), tmp_path)
    assert "someone" not in unquote(file.read_text())
    page = visit(tmp_path)
    commands = page.locator("pre.command").all_inner_texts()
    assert len(commands) >= 2
    for command in commands:
        assert ("--allow-programs" in command) == command.startswith("ctl deploy")
    expect(page.locator("#repeat")).to_contain_text("no program and no payload file")
    assert ("No program ran" in page.locator("#verdict").inner_text()) == (source != "measured")
    assert ("found" in page.locator("#programs").inner_text()) == (source == "measured")
