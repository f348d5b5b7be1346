"""A lab of test hosts, each a network namespace with a daemon, on a bridge in the test's own.

The test itself is the controller's PC. For whole runs, derive from both LabCase and LiveCase.
"""

import contextlib
import os
import re
import shutil
import signal
import struct
import time
from pathlib import Path
from typing import Any

from support import SECOND, SOURCE, Case, Job, Word, descendants, eventually, process_status, system

BRIDGE = "lab0"
NETWORK = "10.77.0."
NETWORK6 = "fd77::"
PORT = 7400
# By its parent's role and its own name.
ROLES = {
    ("controller", "squall-node"): "worker",
    ("daemon", "squall-session"): "session",
    ("session", "squall-node"): "worker",
    ("worker", "client-keeper"): "client-keeper",
    ("worker", "server-keeper"): "server-keeper",
    ("worker", "guest-keeper"): "guest-keeper",
    ("guest-keeper", "guest-kernel-1"): "guest",
}


def add_addresses(number: int, device: str) -> str:
    return (
        f"ip address add {NETWORK}{number}/24 dev {device} && "
        f"ip address add {NETWORK6}{number}/64 dev {device} nodad && "
        f"ip link set {device} mtu 1500 up"
    )


def children(parent: int) -> list[int]:
    found: list[int] = []
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{parent}/task"):
            found += map(int, Path(f"/proc/{parent}/task/{thread}/children").read_text().split())
    return found


def roles_below(parent: int, role: str, prefix: str = "") -> dict[str, int]:
    found = {prefix + role: parent}
    for child in children(parent):
        with contextlib.suppress(OSError):
            if own := ROLES.get((role, process_status(child)[0])):
                found = roles_below(child, own, prefix) | found
    return found


class Host:
    """Its monotonic clock reads (the machine's + `ahead` seconds) * (1 + `drift_ppm`)."""

    daemon: Job

    def __init__(self, lab: "LabCase", name: str, ahead: int, drift_ppm: float | None) -> None:
        self.lab, self.name, self.ahead, self.drift_ppm = lab, name, ahead, drift_ppm
        number = len(lab.hosts) + 2
        self.ip, self.ip6 = f"{NETWORK}{number}", f"{NETWORK6}{number}"
        self.address, self.address6 = f"{self.ip}:{PORT}", f"[{self.ip6}]:{PORT}"
        self.link = f"host{number}"
        self.folder = lab.folder / name
        self.folder.mkdir()
        self.state = self.folder / "state"
        self.chrony_socket = self.folder / "chrony" / "socket"
        self.wall_step = self.folder / "wall-step"
        self.wall_step.write_bytes(bytes(24))

        holder = lab.serve("unshare", "--net", "sh", "-c", "echo made; exec sleep infinity")
        holder.await_output("made")
        self.enter = ["nsenter", f"--net=/proc/{holder.process.pid}/ns/net"]
        peer = f"peer name eth0 netns {holder.process.pid}"
        system(*f"ip link add {self.link} up master {BRIDGE} type veth {peer}".split())
        system(*self.enter, "sh", "-c", "ip link set lo up && " + add_addresses(number, "eth0"))

    def on_own_clock(self) -> list[Word]:
        """The words before a command that is to run on this host, with this host's clock."""
        words: list[Word] = [*self.enter]
        if self.ahead:
            words += ["unshare", "--time", f"--monotonic={self.ahead}"]
        if self.drift_ppm is not None:
            words += [
                "env",
                f"LD_PRELOAD={self.lab.drift_library()}",
                f"ASAN_OPTIONS={self.lab.environment['ASAN_OPTIONS']}:verify_asan_link_order=0",
                f"SQUALL_TEST_DRIFT_PPM={self.drift_ppm}",
                f"SQUALL_TEST_WALL_STEP={self.wall_step}",
            ]
        return words

    def start_daemon(self, *options: Word) -> None:
        """Also starts it again after it was ended. Later options override earlier ones."""
        words = [*self.on_own_clock(), "squall-node", "--listen", f"[::]:{PORT}"]
        words += ["--key", self.lab.key, "--state", self.state, "--chrony", self.chrony_socket]
        self.daemon = self.lab.serve(*words, *options, cwd=self.folder)
        self.daemon.await_output("listening on")

    def sessions(self) -> list[int]:
        names = descendants()
        return [p for p in children(self.daemon.process.pid) if names.get(p) == "squall-session"]

    def worker(self) -> int:
        def workers() -> list[int]:
            found = [child for session in self.sessions() for child in children(session)]
            return [process for process in found if descendants().get(process) == "squall-node"]

        return eventually(workers, f"a worker on {self.name}")[0]

    def spools(self) -> list[Path]:
        return sorted(self.state.iterdir())

    def true_time(self, reading: int) -> int:
        """The machine's monotonic clock, in nanoseconds, when this host's has that reading."""
        drift = (self.drift_ppm or 0) / 1e6
        return reading - round(reading * drift / (1 + drift)) - self.ahead * SECOND

    def step_wall_clock(self, seconds: float) -> None:
        """Puts it that far from the machine's. The host needs a `drift_ppm`, which may be 0."""
        assert self.drift_ppm is not None
        with open(self.wall_step, "r+b") as file:
            before = struct.unpack("3q", file.read())[0]
            file.seek(0)
            file.write(struct.pack("3q", round(seconds * SECOND), before, time.time_ns()))

    def cut(self) -> None:
        """Packets vanish both ways, and neither side's device notices."""
        system("ip", "link", "set", self.link, "nomaster")

    def mend(self) -> None:
        system("ip", "link", "set", self.link, "master", BRIDGE)
        # An address resolution that began during the cut would fail the next connection.
        system("ip", "neighbour", "flush", "dev", BRIDGE)
        system(*self.enter, "ip", "neighbour", "flush", "dev", "eth0")


class LabCase(Case):
    """`squall` finds the lab's key through $SQUALL_KEY."""

    ip, ip6 = f"{NETWORK}1", f"{NETWORK6}1"

    def setUp(self) -> None:
        super().setUp()
        self.hosts: list[Host] = []
        self.services: list[Job] = []
        self.key = self.folder / "home" / "lab.key"
        self.chrony_socket = self.folder / "chrony" / "socket"
        self.environment |= {"SQUALL_KEY": str(self.key), "SQUALL_CHRONY": str(self.chrony_socket)}
        self.squall("keygen", self.key)
        # Without an address of its own, a bridge changes it as ports come and go.
        system("ip", "link", "add", BRIDGE, "address", "02:00:00:00:77:01", "type", "bridge")
        system("sh", "-c", add_addresses(1, BRIDGE))

    def tearDown(self) -> None:
        for job in reversed(self.services):
            job.process.send_signal(signal.SIGTERM)
        super().tearDown()

    def roles(self, controller: Job) -> dict[str, int]:
        """Squall's own processes, named as in "controller", "worker" or "a server-keeper"."""
        found = roles_below(controller.process.pid, "controller")
        for host in self.hosts:
            found |= roles_below(host.daemon.process.pid, "daemon", f"{host.name} ")
        return found

    def serve(self, *words: Word, **options: Any) -> Job:
        """Starts a program that runs until the test ends."""
        self.services.append(self.spawn(*words, **options))
        return self.services[-1]

    def add_host(
        self,
        name: str,
        *options: Word,
        ahead: int = 0,
        drift_ppm: float | None = None,
        chrony: bool = False,
    ) -> Host:
        """The options are the daemon's. With `chrony`, the host follows this PC's chronyd."""
        host = Host(self, name, ahead, drift_ppm)
        self.hosts.append(host)
        if chrony:
            if not self.chrony_socket.exists():
                self.start_chronyd("server.conf", self.chrony_socket, [])
            self.start_chronyd("follower.conf", host.chrony_socket, host.enter)
        host.start_daemon(*options)
        return host

    def start_chronyd(self, config: str, socket: Path, enter: list[str]) -> None:
        """Runs a shipped configuration until it is synchronised. With -x it sets no clock."""
        if not (chronyd := shutil.which("chronyd")):
            self.skipTest("chrony is not installed")
        # It may have been only unpacked, under the build folder.
        sbin = Path(chronyd).parent
        self.environment["PATH"] += f":{sbin}:{sbin.with_name('bin')}"
        folder = socket.parent
        folder.mkdir(0o700)
        text = (SOURCE / "configs" / "chrony" / config).read_text()
        text = text.replace("server lab1", f"server {self.ip}")
        text = re.sub(r"(?m)^allow .*", f"allow {NETWORK}0/24", text)
        text = text.replace("/var/lib/chrony", str(folder))
        text += f"pidfile {folder}/pid\ncmdport 0\nbindcmdaddress {socket}\n"
        (folder / config).write_text(text)
        self.serve(*enter, "chronyd", "-x", "-U", "-d", "-u", "root", "-f", folder / config)
        eventually(socket.exists, "chronyd's socket")
        tracking = ("chronyc", "-n", "-c", "-h", socket, "tracking")
        eventually(lambda: ",Normal" in system(*tracking), "chronyd to synchronise")

    def drift_library(self) -> Path:
        library = self.folder / "drift.so"
        if not library.exists():
            source = Path(__file__).with_name("drift.c")
            compiler = os.environ.get("CC", "cc").split()
            system(*compiler, "-shared", "-fPIC", "-O1", "-D_GNU_SOURCE", "-o", library, source)
        return library
