"""Someone else's run or experiment gets nothing written outside it, and nothing run.

test_collect.py has what a node can offer.
"""

import contextlib
import json
import os
import shutil
import socket
from pathlib import Path

from support import SOURCE, TOLERANT, Case, LiveCase

SAMPLES = SOURCE / "tests/samples/1"
COMMAND = 'workload = { type = "command"; client = "echo >>ran"; };\n'
LINK = 'pipeline = ({ type = "link"; });\n'


class FolderCase(Case):
    def setUp(self):
        super().setUp()
        Path("outside").mkdir()
        Path("outside/file").write_text("secret = 1;\n")

    def assert_outside_is_untouched(self):
        self.assertEqual(os.listdir("outside"), ["file"])
        self.assertEqual(Path("outside/file").read_text(), "secret = 1;\n")
        self.assertFalse(Path("ran").exists())

    def read_in_every_way(self, folder):
        """Each may succeed or refuse, but must end. Returns all that they said."""
        ways = [["analyze"], ["export"], ["compare", folder], ["collect"], ["status"], ["stop"]]
        ways += [["report", "--plots=plots"]] * (self.binaries / "squall-report").exists()
        jobs = [self.squall(*way, folder, status=None) for way in ways]
        for job in jobs:
            self.assertIn(job.process.returncode, (0, 1, 2), job)
        return "".join(job.out + job.err for job in jobs)


class Runs(FolderCase):
    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLES / "nodes", "run")

    def test_links_and_names_lead_nowhere(self):
        for name in ("report.html", "run.json.new", "control.sock"):
            Path("run", name).symlink_to("../outside/file")
        manifest = json.loads(Path("run/run.json").read_text())
        manifest |= {"id": "../outside/id", "command": ["touch", "ran"], "server": "touch ran"}
        manifest["nodes"][0] |= {"name": "../outside/node", "logs": ["../outside/file"]}
        Path("run/run.json").write_text(json.dumps(manifest))
        text = Path("run/scenario.cfg").read_text()
        Path("run/scenario.cfg").write_text(text[: text.index("workload =")] + COMMAND)
        self.assertIn("verdict", self.read_in_every_way("run"))
        self.assertIn("echo >>ran", self.squall("check", "run").out)
        self.assert_outside_is_untouched()

    def test_its_text_cannot_steer_the_terminal(self):
        manifest = json.loads(Path("run/run.json").read_text())
        manifest["notes"] = ["one\x1b[2J two\x9b2J \xa3"]
        Path("run/run.json").write_text(json.dumps(manifest))
        screen, terminal = os.openpty()
        self.start("analyze", "run", stdout=terminal).finish()
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while True:
                shown += os.read(screen, 4096)
        self.assertIn("one?[2J two??2J \xa3", shown.decode())

    def test_no_other_socket_is_spoken_to(self):
        with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK) as other:
            other.bind("other.sock")
            other.listen()
            Path("run/control.sock").symlink_to("../other.sock")
            for words in (["status", "run"], ["stop", "run"], ["set", "run", "wan.loss=1%"]):
                self.assertIn("not going on", self.squall(*words, status=1).err)
            self.assertRaises(BlockingIOError, other.accept)

    def test_no_pipe_is_waited_for(self):
        for name in ("cell.1.sqlog", "client.results.json", "client.tcp.csv", "run.json"):
            Path("run", name).unlink()
            os.mkfifo(f"run/{name}")
        said = self.read_in_every_way("run")
        self.assertIn("cell.1.sqlog is no regular file", said)
        self.assertIn("run.json: this is no regular file", said)
        for name in ("data-1.sqdata", "scenario.cfg"):
            Path("run", name).unlink()
            os.mkfifo(f"run/{name}")
            self.assertIn(name, self.squall("analyze", "run", status=2).err)

    def test_a_stored_scenario_reads_no_other_file(self):
        for text in (
            '@include "../outside/file"\n' + LINK,
            'pipeline = ({ type = "link"; trace = "../outside/file"; });',
            'pipeline = ({ type = "link"; delay = "file(../outside/file)"; });',
        ):
            Path("run/scenario.cfg").write_text(text)
            said = self.squall("analyze", "run", status=2).err
            self.assertIn("outside/file: a stored scenario names only the data", said)


class Experiments(FolderCase):
    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLES / "experiment", "all")

    def test_links_are_not_written_through(self):
        for name in ("results.csv", "summary.csv", "report.html"):
            Path("all", name).unlink(missing_ok=True)
            Path("all", name).symlink_to("../outside/file")
        result = json.loads(Path("all/point-1/run-1/result.json").read_text())
        result["metrics"][0]["name"] = "../../outside/plot"
        Path("all/point-1/run-1/result.json").write_text(json.dumps(result))
        self.read_in_every_way("all")
        for target in ("../../outside", "../../outside/absent"):
            shutil.rmtree("all/point-1/run-2")
            Path("all/point-1/run-2").symlink_to(target)
            job = self.squall("resume", "all", status=None)
            if "lwIP" in job.err:
                self.skipTest("built without lwIP")
            self.assertIn("2 of 2 runs are valid", job.out)
        self.assert_outside_is_untouched()

    def test_a_point_cannot_lie_elsewhere(self):
        shutil.move("all/point-1", "elsewhere")
        Path("elsewhere/run-2/result.json").unlink()
        Path("all/point-1").symlink_to("../elsewhere")
        self.assertIn("all/point-1 is a link", self.squall("resume", "all", status=1).err)
        self.assertEqual(sorted(os.listdir("elsewhere")), ["run-1", "run-2", "scenario.cfg"])

    def test_its_programs_are_not_run(self):
        shutil.rmtree("all/point-1/run-2")
        Path("all/point-1/linux").write_text(f"#!/bin/sh\ntouch {Path.cwd()}/ran\n")
        Path("all/point-1/linux").chmod(0o755)
        guest = 'time = "virtual"; workload = { type = "ping"; }; server = { stack = "guest"; '
        for text, named in (
            (COMMAND, "the client's command: echo >>ran"),
            (guest + 'kernel = "linux"; };', "the server's kernel: /"),
            (guest + 'sysctls = ["kernel.core_pattern=|/bin/true"]; };', "the server's sysctls"),
        ):
            Path("all/point-1/scenario.cfg").write_text(LINK + text)
            said = self.squall("resume", "all", status=2).err
            self.assertIn("all/point-1/scenario.cfg has " + named, said)
            self.assertIn("--allow-commands", said)
        self.assert_outside_is_untouched()


class Consent(LiveCase):
    def test_ones_own_commands_run_and_changed_ones_only_when_allowed(self):
        Path("s.cfg").write_text(LINK + COMMAND)
        words = ["run", "s.cfg", TOLERANT, "--repeat=1", "--out=all"]
        self.squall(*words)
        shutil.rmtree("all/point-1/run-1")
        os.rename("all", "moved")
        self.squall("resume", "moved")
        self.assertEqual(Path("ran").read_text(), "\n\n")

        os.rename("moved", "all")
        shutil.rmtree("all/point-1/run-1")
        point = Path("all/point-1/scenario.cfg")
        point.write_text(point.read_text().replace(">>ran", ">>theirs"))
        self.assertIn("--allow-commands", self.squall(*words, status=125).err)
        self.squall("resume", "all", status=2)
        self.assertFalse(Path("theirs").exists())
        self.squall("resume", "all", "--allow-commands")
        self.assertTrue(Path("theirs").exists())
