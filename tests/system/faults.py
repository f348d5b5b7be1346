"""Each kind of run, and what must hold when a fault strikes it at some phase.

test_faults.py tries a few of these, and tests/soak/fault_matrix.py all.
"""

import contextlib
import json
import os
import shlex
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

from lab import LabCase
from simulated import settings
from support import PATIENT, TOLERANT, LiveCase, descendants, eventually, python, system

KERNEL = "guest-kernel-1"
PAGE = 4096
PROXY_PORT = 8080
FEEDER = """echo time,direction,bytes
    while [ ! -e enough ]; do
        n=$((n + 1)); yes "$n,uplink,100\n$n,downlink,100" | head -n 3000; sleep 0.2
    done"""

# It sends until it is told to end. The child that it leaves shows when the run winds down.
CLIENT = python(
    """
    import select, signal
    if os.fork() == 0:
        signal.signal(signal.SIGTERM, lambda *_: open("ending", "w"))
        time.sleep(1000)
    out = socket.socket(type=socket.SOCK_DGRAM)
    while not select.select([0], [], [], 0.01)[0]:
        out.sendto(b"?", ("server", 9))
    out.sendto(b"!", ("server", 9))
    """
)
ECHO = python(
    """
    open("waiting", "w")
    while os.path.exists("wait"):
        time.sleep(0.1)
    echo = socket.socket(type=socket.SOCK_DGRAM)
    echo.bind(("", 9))
    while True:
        echo.sendto(*echo.recvfrom(9))
    """
)
SERVER = '--server=cd "$MARKS"; exec ' + shlex.join(ECHO)
ENDLESS = settings("workload.type=cbr", "workload.rate=1Mbit/s", "workload.duration=8000h")
ENDLESS += ["--set=linger=100ms"]
VIRTUAL = ["--time=virtual", *ENDLESS]
KEEPERS = ("controller", "worker", "client-keeper", "server-keeper")
NODE = ("daemon", "session", "worker")
ANY_PHASE = ("starting", "running", "stopping")
COMMAND_PHASES = ("starting", "waiting", "running", "lingering", "ending")


def on(host: str, *roles: str) -> tuple[str, ...]:
    return tuple(f"{host} {role}" for role in roles)


class Kind(NamedTuple):
    words: list[str]
    roles: tuple[str, ...]
    phases: tuple[str, ...] = ANY_PHASE
    hosts: str = ""


def with_command(*words: str) -> list[str]:
    return ["run", *words, "--", *CLIENT]


KINDS = {
    "namespaces": Kind(with_command(SERVER), KEEPERS, COMMAND_PHASES),
    "outside": Kind(with_command(), KEEPERS, ("starting", "running", "lingering", "ending")),
    "preload": Kind(with_command("--attach=preload", SERVER), KEEPERS, COMMAND_PHASES),
    "proxy": Kind(["proxy", f"--listen={PROXY_PORT}", "--to=9", "--udp"], KEEPERS),
    "workload": Kind(["run", *ENDLESS], KEEPERS),
    "virtual": Kind(["run", *VIRTUAL], ("controller", "worker")),
    "replay": Kind(["replay", "-"], ("controller", "worker"), ("starting", "running")),
    "guests": Kind(
        ["run", "--time=virtual", *settings("client.stack=guest", "guest.stall_limit=20s")]
        + ["--", "ping", "-q", "server"],
        ("controller", "worker", "guest-keeper", "guest"),
    ),
    "nodes": Kind(
        with_command(*settings("link.node=a", "server.node=a"), SERVER),
        (*KEEPERS[:3], *on("a", *NODE, "server-keeper")),
        COMMAND_PHASES,
        "a",
    ),
    "one_far_node": Kind(
        ["run", *ENDLESS, *settings("link.node=a", "client.node=a", "server.node=a")],
        ("controller", *on("a", *NODE, "client-keeper")),
        hosts="a",
    ),
    "replay_on_nodes": Kind(
        ["replay", "-", "--set=link.node=a"],
        ("controller", "worker", *on("a", *NODE)),
        ("starting", "running"),
        "a",
    ),
    "simulation_on_nodes": Kind(
        ["run", *VIRTUAL, *settings("topology.shape=chain", "topology.hosts=4")],
        ("controller", "worker", *on("a", *NODE)),
        hosts="a",
    ),
}


class FaultCase(LabCase, LiveCase):
    """The run's folder is disk/run."""

    def setUp(self) -> None:
        super().setUp()
        os.mkdir("disk")
        self.environment |= {"MARKS": os.getcwd(), "TMPDIR": str(self.folder / "state")}
        cache = self.folder / "home/.cache/squall"
        cache.mkdir(parents=True)
        (cache / KERNEL).symlink_to(self.binaries / KERNEL)

    def prepare(self, name: str) -> None:
        if name == "guests" and not (self.binaries / KERNEL).exists():
            self.skipTest("`squall guest-kernel` has not been run")
        self.kind = KINDS[name]
        self.command = self.kind.words[0]
        self.failure_status = 125 if self.command == "run" else 1
        for host in self.kind.hosts:
            self.add_host(host, "--allow-commands")

    def begin(self, *options: str) -> None:
        nodes = settings(*(f"nodes.{host.name}={host.address}" for host in self.hosts))
        words = self.kind.words[1:]
        common = ["--delay=5ms", "--out=disk/run", TOLERANT, PATIENT, "--set=linger=1min"]
        stdin: Any = subprocess.PIPE
        if self.command == "replay":
            stdin = self.spawn("sh", "-c", FEEDER, stdout=subprocess.PIPE).process.stdout
        self.job = self.start(self.command, *common, *nodes, *options, *words, stdin=stdin)
        if self.command == "replay":
            stdin.close()

    def has_ended(self) -> bool:
        return self.job.process.poll() is not None

    def await_state(self, condition, what: str) -> None:
        eventually(lambda: condition() or self.has_ended(), what)
        self.assertFalse(self.has_ended(), self.job)

    def logged(self) -> int:
        """The size of the least of the logs, wherever they are."""
        places = [Path("disk"), *(host.state for host in self.hosts)]
        logs = [log for place in places for log in place.rglob("*.sqlog")]
        return min((log.stat().st_size for log in logs), default=0)

    def carry_traffic(self) -> None:
        """Until some more of it is in a log."""
        before = max(self.logged(), 100)

        def has_grown() -> bool:
            self.send_to_proxy()
            return self.logged() > before

        self.await_state(has_grown, "packets in the log")
        if self.command != "replay":
            # By its answer, the controller too knows that the run is under way.
            self.squall("status", "disk/run")

    def send_to_proxy(self) -> None:
        if self.command == "proxy":
            with socket.socket(type=socket.SOCK_DGRAM) as out:
                out.sendto(b"?", ("127.0.0.1", PROXY_PORT))

    def reach(self, phase: str, role: str = "controller") -> int:
        """Takes a new run to that phase, and gives the process. Short phases may be over by then."""
        if phase == "waiting":
            Path("wait").touch()
        self.begin()
        self.await_state(lambda: role in self.roles(self.job), role)
        victim = self.roles(self.job)[role]
        if phase == "waiting":
            self.await_state(Path("waiting").exists, "the server")
        elif phase != "starting":
            self.carry_traffic()
        if phase == "lingering":
            self.squall("set", "disk/run", "link.delay=3s")
        if phase in ("lingering", "ending"):
            self.job.tell()
        if phase == "lingering":
            time.sleep(0.3)
        elif phase == "ending":
            eventually(Path("ending").exists, "the end")
        elif phase == "stopping":
            self.job.process.send_signal(signal.SIGTERM)
        return victim

    def ask_to_end(self) -> None:
        """Closing the input, as `finish` does, ends the rest."""
        Path("wait").unlink(missing_ok=True)
        Path("enough").touch()
        if self.command != "replay" and CLIENT[-1] not in self.kind.words:
            self.job.process.send_signal(signal.SIGTERM)

    def await_end(self) -> int:
        """The run must end by itself."""
        eventually(self.has_ended, f"the end of {self.job}")
        return self.job.finish(None).process.returncode

    def assert_no_process_left(self) -> None:
        Path("enough").touch()
        services = {job.process.pid for job in self.services}
        eventually(lambda: set(descendants()) <= services, "the run's processes to end")
        self.assertEqual(list((self.folder / "state").glob("squall-guest-*")), [])

    def recover(self):
        """The analysis once all is collected; None for a run that left no folder."""
        self.assert_no_process_left()
        for host in self.hosts:
            if host.daemon.process.poll() is not None:
                host.start_daemon("--allow-commands")
            self.assertIn("free", self.squall("doctor", host.address).out)
        if not Path("disk/run/run.json").exists() or not Path("disk/run/run.json").stat().st_size:
            return None
        if self.hosts:
            self.squall("collect", "disk/run")
            self.assertEqual([host.spools() for host in self.hosts], [[]] * len(self.hosts))
        return self.analyze("disk/run")

    def assert_told(self, phase: str, cause: str) -> None:
        """The run has failed for this cause, unless that came when its work was done."""
        status = self.await_end()
        analysis = self.recover()
        if phase in ("ending", "stopping") and status != self.failure_status:
            said = "incomplete" in self.job.err
            self.assertTrue(said or analysis["verdict"] != "incomplete", self.job)
            self.assert_has_packets(analysis)
            return
        self.assertEqual(status, self.failure_status, self.job)
        self.assertRegex(self.job.err, cause)
        if analysis or phase != "starting":
            self.assert_verdict(analysis, "incomplete", cause)
        if phase not in ("starting", "waiting"):
            self.assert_has_packets(analysis)

    def assert_has_packets(self, analysis) -> None:
        self.assertGreater(analysis["uplink"]["in"] + analysis["downlink"]["in"], 0)

    def strike(self, kind: str, phase: str, role: str, number: signal.Signals) -> int:
        """Starts a run, signals that process in that phase, and returns its id."""
        self.prepare(kind)
        victim = self.reach(phase, role)
        if phase == "starting" and role.endswith("daemon"):
            self.await_state(self.hosts[0].sessions, "a session")
        with contextlib.suppress(ProcessLookupError):
            os.kill(victim, number)
        return victim

    def kill(self, kind: str, phase: str, role: str) -> None:
        self.strike(kind, phase, role, signal.SIGKILL)
        if role != "controller":
            where = "node a" if role.startswith("a ") else "died|crashed|did not boot"
            self.assert_told(phase, where)
            return
        self.await_end()
        analysis = self.recover()
        if phase in ("waiting", "running", "lingering"):
            self.assert_verdict(analysis, "incomplete", "no end|went away")
        if phase not in ("starting", "waiting"):
            self.assert_has_packets(analysis)

    def suspend(self, kind: str, phase: str, role: str) -> None:
        victim = self.strike(kind, phase, role, signal.SIGSTOP)
        is_needed = role.split()[-1] not in ("controller", "daemon", "guest-keeper")
        if is_needed:
            eventually(lambda: self.has_ended() or "continued" in self.job.err, "a message")
        else:
            # Longer than any node is waited for.
            time.sleep(7)
        with contextlib.suppress(ProcessLookupError):
            os.kill(victim, signal.SIGCONT)
        if is_needed and "continued" not in self.job.err:
            # The packets may land without it, and sooner than it is missed.
            phase = "ending" if phase == "lingering" else phase
            self.assert_told(phase, "suspended|stopped answering|silent|nothing has come|guest")
            return
        if phase in ("starting", "waiting"):
            Path("wait").unlink(missing_ok=True)
            eventually(
                lambda: self.send_to_proxy() or self.logged() > 100 or self.has_ended(), "it"
            )
            self.squall("status", "disk/run", status=None)
        self.ask_to_end()
        self.job.finish(None)
        analysis = self.recover()
        if self.job.process.returncode == self.failure_status:
            # The other nodes, or the controller's own deadlines, may have given up meanwhile.
            self.assertTrue(self.hosts or phase == "starting", self.job)
            self.assertTrue(not analysis or analysis["verdict"] == "incomplete", analysis)
        elif analysis or phase != "starting":
            self.assertNotEqual(analysis["verdict"], "incomplete", analysis["reasons"])

    def partition(self, kind: str, phase: str) -> None:
        self.prepare(kind)
        self.reach(phase, "a worker")
        self.hosts[0].cut()
        self.await_end()
        self.assert_no_process_left()
        self.hosts[0].mend()
        self.assert_told(phase, "node a")

    def mount_small(self, place: Path, pages: int) -> None:
        system("mount", "-t", "tmpfs", "-o", f"nr_blocks={pages}", "tmpfs", place)

    def fill(self, place: Path) -> None:
        with open(place / "filler", "ab", buffering=0) as filler, contextlib.suppress(OSError):
            while True:
                filler.write(bytes(256 * PAGE))

    def make_room(self, place: Path) -> None:
        (place / "filler").unlink(missing_ok=True)
        system("mount", "--options-mode=ignore", "-o", "remount,size=2g", place)

    def place_of(self, where: str) -> Path:
        return self.hosts[0].state if where == "spool" else Path("disk")

    def fill_disk(self, kind: str, where: str) -> None:
        """During the run, which goes on and keeps its totals."""
        self.prepare(kind)
        place = self.place_of(where)
        self.mount_small(place, 64_000)
        self.reach("running")
        self.fill(place)
        if self.command == "replay":
            time.sleep(1)
        else:
            # Each log's last page has room for fewer records than this.
            enough = self.packets_so_far() + PAGE // 8
            self.await_state(lambda: self.packets_so_far() > enough, "more packets")
        self.ask_to_end()
        self.job.finish(None)
        self.assertRegex(self.job.err, "verdict +incomplete")
        self.assertIn("No space left", self.job.err)
        self.make_room(place)
        analysis = self.recover()
        self.assert_has_packets(analysis)
        self.assertNotIn("no results", json.dumps(analysis["workloads"]))
        # Logs that had to wait on their node are whole.
        if kind == "one_far_node" and where == "folder":
            self.assertNotEqual(analysis["verdict"], "incomplete", analysis["reasons"])
        else:
            self.assert_verdict(analysis, "incomplete", "No space left")

    def packets_so_far(self) -> int:
        for _ in range(50):
            self.send_to_proxy()
        time.sleep(0.2)
        (run,) = json.loads(self.squall("status", "disk/run", "--json").out)["runs"]
        return run["uplink"]["in"] + run["downlink"]["in"]

    def start_on_full_disk(self, kind: str, where: str) -> None:
        self.prepare(kind)
        place = self.place_of(where)
        self.mount_small(place, 1)
        self.fill(place)
        self.begin()
        if where == "spool":
            # A node needs no room to start, unless it has files to take or results to keep.
            eventually(lambda: self.has_ended() or list(place.rglob("*.sqlog")), "the start")
            time.sleep(1)
            self.ask_to_end()
        self.job.finish(None)
        self.assertIn("No space left", self.job.err)
        self.make_room(place)
        if analysis := self.recover():
            self.assert_verdict(analysis, "incomplete", "No space left")
        else:
            self.assertEqual(self.job.process.returncode, self.failure_status)
            self.assertEqual(os.listdir("disk"), [])
