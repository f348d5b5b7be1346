"""What the system tests share. Start them with tests/system/run."""

import contextlib
import csv
import ctypes
import io
import json
import math
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import textwrap
import time
import unittest
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Word = str | Path
Row = dict[str, str]

FOLDER_VARIABLE = "SQUALL_TEST_FOLDER"
SOURCE = Path(__file__).resolve().parents[2]
TUN = Path("/dev/net/tun")
USER_ID = 54321
GROUP_ID = 54322
DIRECTIONS = ("uplink", "downlink")
SECOND = 10**9
# Only a hang should take this long, however busy the machine.
PATIENCE = 60
# With this, a live run's verdict does not depend on the machine's load.
TOLERANT = "--set=timing.tolerance=1h"
PATIENT = "--set=server.wait=1min"
UNTIL_LANDED = "--set=linger=1min"

LIBC = ctypes.CDLL(None, use_errno=True)
PR_SET_CHILD_SUBREAPER = 36
CLONE_NEWNS = 0x20000
CLONE_NEWNET = 0x40000000


def system(*words: Word) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def python(code: str) -> list[str]:
    return [sys.executable, "-uISc", "import os, socket, sys, time\n" + textwrap.dedent(code)]


def python_server(code: str) -> str:
    return "--server=exec " + shlex.join(python(code))


# Holds UDP port 9, so that no ICMP error comes back.
SINK = python_server(
    """
    sink = socket.socket(type=socket.SOCK_DGRAM)
    sink.bind(("", 9))
    time.sleep(1000)
    """
)
# A far end that only answers ping, and that the client need not wait for.
NO_SERVICE = "--server=true"


def burst(count: int, size: int = 100, before: str = "", after: str = "") -> list[str]:
    """Sends UDP packets of this IP length to SINK, and never enough at once to overflow."""
    return python(
        f"""
        def read_by_node():
            return int(open("/proc/net/dev").read().split("squall0:")[1].split()[9])
        out = socket.socket(type=socket.SOCK_DGRAM)
        out.connect(("server", 9))
        {before}
        for sent in range(1, {count} + 1):
            out.send(bytes({size} - 28))
            while sent % 8000 == 0 and read_by_node() < sent:
                time.sleep(0.001)
        {after}
        """
    )


def nanoseconds(seconds: str) -> int:
    return int(seconds.replace(".", ""))


def departures(packets: Iterable[tuple[int, int]], rate: int, delay: int = 0) -> list[int]:
    """The closed form of a link that drops nothing, for packets given as (arrival, bytes)."""
    times = []
    free_at = Fraction(0)
    for arrival, size in packets:
        free_at = max(free_at, Fraction(arrival)) + Fraction(8 * size * SECOND, rate)
        times.append(math.ceil(free_at) + delay)
    return times


def metrics(analysis: Any) -> dict[str, float]:
    return {
        f"{workload['name']}.{metric['name']}": metric["value"]
        for workload in analysis["workloads"]
        for metric in workload["metrics"]
    }


def round_trips(ping_output: str) -> list[float]:
    return [float(found) for found in re.findall(r"time=([\d.]+) ms", ping_output)]


def eventually(condition: Callable[[], T], what: str, seconds: float = PATIENCE) -> T:
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds} s for {what}")
        time.sleep(0.01)
    return value


def process_status(process: int | str) -> list[str]:
    """The fields of /proc/PID/stat, from the name on."""
    name, _, rest = Path(f"/proc/{process}/stat").read_text("latin-1").rpartition(") ")
    return [name.partition("(")[2], *rest.split()]


def descendants() -> dict[int, str]:
    """The names of the live processes that this test started. Orphans come to us, so all show."""
    table = {}
    for entry in filter(str.isdigit, os.listdir("/proc")):
        with contextlib.suppress(OSError):
            table[int(entry)] = process_status(entry)
    family = [os.getpid()]
    for parent in family:
        family += [child for child, status in table.items() if int(status[2]) == parent]
    return {child: table[child][0] for child in family[1:] if table[child][1] not in "ZX"}


def process_named(name: str) -> int:
    (process,) = (process for process, found in descendants().items() if found == name)
    return process


def end_descendants() -> None:
    while left := descendants():
        for process in left:
            with contextlib.suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)
        time.sleep(0.01)


def is_real_root() -> bool:
    return os.geteuid() == 0 and Path("/proc/self/uid_map").read_text().split()[2] != "1"


def enter_own_namespaces() -> None:
    if LIBC.unshare(CLONE_NEWNET | CLONE_NEWNS) != 0:
        raise OSError(ctypes.get_errno(), "cannot make namespaces")


def require_isolation() -> None:
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    if routes or "UP" in system("ip", "-brief", "link"):
        sys.exit("this is no fresh network namespace; start the tests with tests/system/run")


class Job:
    """A started program. Its output goes to files, so it never blocks and can be read early."""

    def __init__(self, words: list[Word], folder: Path, **options: Any) -> None:
        self.words = words
        self.files = Path(tempfile.mkdtemp(dir=folder))
        with open(self.files / "out", "w") as out, open(self.files / "err", "w") as err:
            streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": out, "stderr": err}
            self.process = subprocess.Popen(
                words, bufsize=0, start_new_session=True, **{**streams, **options}
            )

    @property
    def out(self) -> str:
        return (self.files / "out").read_bytes().decode(errors="surrogateescape")

    @property
    def err(self) -> str:
        return (self.files / "err").read_text(errors="replace")

    def __str__(self) -> str:
        return f"{shlex.join(map(str, self.words))}\n{self.out[-2000:]}{self.err[-2000:]}"

    def tell(self, data: bytes = b"\n") -> None:
        assert self.process.stdin
        self.process.stdin.write(data)

    def await_output(self, text: str) -> None:
        eventually(lambda: text in self.out or self.process.poll() is not None, repr(text))
        if text not in self.out:
            raise AssertionError(f"no {text!r} from {self}")

    def finish(self, status: int | None = 0, stdin: bytes | None = None) -> "Job":
        try:
            self.process.communicate(stdin, PATIENCE)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"no end to {self}") from None
        if status not in (None, self.process.returncode):
            raise AssertionError(f"status {self.process.returncode}, not {status}, from {self}")
        return self


class Case(unittest.TestCase):
    """Gives a test its own folders, and fails it on a sanitizer's report or a stray process."""

    ordinary_user = False

    def setUp(self) -> None:
        require_isolation()
        system("ip", "link", "set", "lo", "up")
        LIBC.prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        os.umask(0o022)
        self.binaries = Path(os.environ[FOLDER_VARIABLE])
        self.folder = Path(tempfile.mkdtemp(dir=self.binaries))
        self.folder.chmod(0o755)
        for name in ("work", "home", "state", "reports"):
            (self.folder / name).mkdir()
            if self.ordinary_user and is_real_root():
                os.chown(self.folder / name, USER_ID, GROUP_ID)
        os.chdir(self.folder / "work")
        reports = f"log_path={self.folder}/reports/report"
        self.environment = {
            "PATH": f"{self.binaries}:/usr/bin:/bin:/usr/sbin:/sbin",
            "HOME": str(self.folder / "home"),
            "XDG_STATE_HOME": str(self.folder / "state"),
            "LC_ALL": "C.UTF-8",
            "ASAN_OPTIONS": reports,
            "UBSAN_OPTIONS": reports + ":print_stacktrace=1",
            "TSAN_OPTIONS": reports + ":atexit_sleep_ms=0",
            # GLib's own allocator would hide from the sanitizers when a block changes hands.
            "G_SLICE": "always-malloc",
        }
        self.jobs: list[Job] = []

    def tearDown(self) -> None:
        with contextlib.suppress(AssertionError):
            eventually(lambda: not descendants(), "all processes to end", 15)
        left = descendants()
        end_descendants()
        for report in (self.folder / "reports").iterdir():
            self.fail(report.read_text())
        # Linked with ASan, UBSan ignores log_path.
        for job in self.jobs:
            self.assert_no_report(job.err)
        self.assertEqual(left, {}, "processes were left behind")

    def assert_no_report(self, text: str) -> None:
        if re.search(r"runtime error:|Sanitizer|-(CRITICAL|WARNING) \*\*", text):
            self.fail(text)

    def cover(self, path: str, text: str) -> None:
        """Replaces a file of the machine's, within this test's mounts."""
        with tempfile.NamedTemporaryFile("w", dir=self.folder, delete=False) as file:
            file.write(text)
        os.chmod(file.name, 0o644)
        system("mount", "--bind", file.name, path)

    def spawn(self, *words: Word, **options: Any) -> Job:
        prefix = []
        if self.ordinary_user and is_real_root():
            prefix = ["setpriv", f"--reuid={USER_ID}", f"--regid={GROUP_ID}", "--clear-groups"]
        elif self.ordinary_user:
            prefix = ["unshare", f"--map-user={USER_ID}", f"--map-group={GROUP_ID}"]
        self.jobs.append(Job([*prefix, *words], self.folder, env=self.environment, **options))
        return self.jobs[-1]

    def start(self, *words: Word, **options: Any) -> Job:
        return self.spawn("squall", *words, **options)

    def squall(self, *words: Word, status: int | None = 0, stdin: bytes | None = None) -> Job:
        return self.start(*words).finish(status, stdin)

    def analyze(self, *run: Word) -> Any:
        """The analysis of a run, by default the latest. Whatever befell it, its ledgers balance."""
        analysis = json.loads(self.squall("analyze", *run, "--json").out)
        for direction in DIRECTIONS:
            ledger = analysis[direction]
            ends = ("delivered", "dropped", "in_flight", "lost_outside_model")
            self.assertEqual(ledger["in"], sum(ledger[end] for end in ends), ledger)
        return analysis

    def export(self, *run: Word) -> list[Row]:
        text = self.squall("export", *run, "--format", "csv").out
        return list(csv.DictReader(io.StringIO(text, newline="")))

    def assert_verdict(self, analysis: Any, verdict: str, reason: str = "") -> None:
        self.assertEqual(analysis["verdict"], verdict, analysis["reasons"])
        self.assertRegex("\n".join(analysis["reasons"]), reason or "^$")

    def assert_same_series(self, actual: list[T], expected: list[T]) -> None:
        """assertEqual's diff of long lists takes minutes."""
        self.assertEqual(len(actual), len(expected))
        if actual != expected:
            index = next(i for i, item in enumerate(actual) if item != expected[i])
            self.fail(f"item {index} is {actual[index]}, not {expected[index]}")


class LiveCase(Case):
    """For tests of `squall run`."""

    def setUp(self) -> None:
        if not os.access(TUN, os.R_OK | os.W_OK):
            self.skipTest(f"this user cannot open {TUN}")
        super().setUp()
        self.cover("/etc/resolv.conf", "nameserver 127.0.0.1\n")
        self.cover("/etc/nsswitch.conf", "hosts: files dns\n")

    def add_address(self, address: str) -> None:
        """Makes this test's loopback stand in for a remote host."""
        system("ip", "address", "add", address, "dev", "lo", *["nodad"] * (":" in address))

    def listen(self, address: str, port: int, kind: int = socket.SOCK_STREAM) -> socket.socket:
        listener = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
        listener.bind((address, port))
        if kind == socket.SOCK_STREAM:
            listener.listen()
        return listener

    def stop_node(self) -> int:
        node = process_named("squall-node")
        os.kill(node, signal.SIGSTOP)
        eventually(lambda: process_status(node)[1] == "T", "the node to stop")
        return node
