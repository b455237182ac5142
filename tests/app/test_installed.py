"""The `cmrviz` command as a user has it. CMRVIZ_COMMAND names another installation, such as a wheel's."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.browsing import free_port, wait_until_listening

COMMAND = os.environ.get("CMRVIZ_COMMAND") or str(Path(sys.executable).with_name("cmrviz"))


def test_the_command_solves_a_file_and_verifies_the_result(tmp_path):
    (tmp_path / "bond.csv").write_text("XX,1\nYY,1\nZZ,1\n", encoding="utf-8")
    for arguments in (["solve", "bond.csv", "--save", "bond.npz"], ["verify", "bond.npz"]):
        printed = subprocess.check_output([COMMAND, *arguments, "--json"], cwd=tmp_path)
        assert json.loads(printed)["lower_bound"] == pytest.approx(-3, abs=1e-3)


@pytest.mark.browser
@pytest.mark.smoke
def test_the_command_serves_a_working_page(visit, tmp_path):
    port = free_port()
    with subprocess.Popen([COMMAND, "app", "--port", str(port)], cwd=tmp_path, stdout=subprocess.PIPE) as server:
        try:
            wait_until_listening(server, port)
            visitor = visit(f"http://127.0.0.1:{port}/?n=16")
            visitor.wait_for_four_views()
            assert visitor.iterations() >= 1
            visitor.page.goto("about:blank")
        finally:
            server.terminate()
