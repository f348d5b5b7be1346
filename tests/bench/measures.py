"""What is measured. A benchmark is a set of trials that are taken in turn, again and again."""

import json
import resource
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import bridges
import simulation
from nodes import FAR_ADDRESS, FarNode, Nodes
from peers import AS_USER, BareRelay, Job, Link, Mahimahi, Peer, Qdisc, Squall, Wirefilter

UNREACHED_RATE = 100e9
REPLAY_PACKETS = 4_000_000
MAHIMAHI = [Mahimahi("Mahimahi mm-delay", False), Mahimahi("Mahimahi mm-delay, mm-link", True)]
RELAYS = [BareRelay(False), BareRelay(True)]
EVERY_PEER = [Squall(), *MAHIMAHI, Wirefilter(), Qdisc("netem"), Qdisc("tbf"), *RELAYS]


TWO_NODES = [
    Nodes(f"Squall, two nodes, {transport}", ["local"] * 2, f"transport={transport}")
    for transport in ("udp", "tcp")
]
OTHER_CLOCK = (
    "unshare --time --monotonic=1000 env LD_PRELOAD=$PWD/bin/drift.so SQUALL_TEST_DRIFT_PPM=100"
)


@dataclass(frozen=True)
class Trial:
    name: str
    take: Callable[[], float]
    peer: Peer | None = None


@dataclass(frozen=True)
class Benchmark:
    title: str
    unit: str
    higher_is_better: bool
    trials: list[Trial]


@contextmanager
def running(peer: Peer, job: Job) -> Iterator["subprocess.Popen[str]"]:
    with ExitStack() as cleanup:
        words = ["timeout", "120", *peer.prepare(job, cleanup)]
        with open("errors", "w+") as errors, subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process:
            yield process
            process.communicate()
        if process.returncode != 0:
            raise RuntimeError(f"{peer.name} failed: {Path('errors').read_text()}")


def output(peer: Peer, job: Job) -> str:
    with running(peer, job) as process:
        assert process.stdout
        return process.stdout.read()


def processes_of(peer: Peer) -> list[Path]:
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if (folder / "comm").read_text().strip() in peer.processes:
                found.append(folder)
        except OSError:
            continue
    return found


def cpu_seconds(peer: Peer) -> float:
    threads = (path for folder in processes_of(peer) for path in folder.glob("task/*/schedstat"))
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def cpu_share(peer: Peer, job: Job, after: float, span: float) -> float:
    with running(peer, job):
        time.sleep(after)
        began, used = time.monotonic(), cpu_seconds(peer)
        time.sleep(span)
        return (cpu_seconds(peer) - used) / (time.monotonic() - began)


def tcp_job(link: Link, seconds: int) -> Job:
    return Job(link, "iperf3 -s -1", f"iperf3 -c $SERVER -t {seconds} -O 1 -J")


def udp_job(link: Link, per_second: float, size: int, seconds: float) -> Job:
    return Job(link, "probe receive", f"probe rate $SERVER {per_second} {size} {seconds}")


def tcp_throughput(peer: Peer) -> float:
    report = json.loads(output(peer, tcp_job(Link(UNREACHED_RATE, 1), 3)))
    return float(report["end"]["sum_received"]["bits_per_second"]) / 1e9


def lossless_packets(peer: Peer) -> float:
    job = Job(Link(UNREACHED_RATE, 1), "probe receive", "probe lossless $SERVER")
    return float(output(peer, job)) / 1e3


def flood_packets(peer: Peer) -> float:
    return float(output(peer, udp_job(Link(UNREACHED_RATE, 1), 0, 64, 1))) / 1e3


def ping_error(peer: Peer, delay_ms: float = 2) -> float:
    round_trip = delay_ms / 500 if peer.has_delay else 0
    job = Job(
        Link(UNREACHED_RATE, delay_ms), "probe receive", f"probe ping $SERVER 300 {round_trip}"
    )
    return float(output(peer, job))


def one_way_error(peer: Peer) -> float:
    return float(
        output(peer, Job(Link(UNREACHED_RATE, 10), "one_way echo", "one_way $SERVER 0.01"))
    )


def rate_error(rate: float) -> float:
    size = 1500 if rate >= 1e6 else 200
    received = float(output(Squall(), udp_job(Link(rate, 1), 1.2 * rate / 8 / size, size, 3)))
    return abs(received * size * 8 / rate - 1) * 100


def cpu_at_ten_megabits(peer: Peer) -> float:
    return 100 * cpu_share(peer, tcp_job(Link(10e6, 10), 5), after=2, span=3)


def start_to_exit(peer: Peer, server: str = "") -> float:
    times = []
    for _ in range(7):
        began = time.monotonic()
        output(peer, Job(Link(10e6, 10), server, "true"))
        times.append(time.monotonic() - began)
    return 1e3 * sorted(times)[len(times) // 2]


def replay_rate(in_flight: int) -> float:
    """Over all the CPU time of the command: reading the file, the model, and the log."""
    arrivals = Path("arrivals.csv")
    if not arrivals.exists():
        rows = (f"{number / 1e6:.6f},uplink,1000\n" for number in range(REPLAY_PACKETS))
        arrivals.write_text("time,direction,bytes\n" + "".join(rows))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    link = ["--rate", "10Gbit/s", "--delay", f"{in_flight}us", "--loss", "0.1%"]
    subprocess.run([*AS_USER, "squall", "replay", "-q", "--out=run", *link, arrivals], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    shutil.rmtree("run")
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return REPLAY_PACKETS / used / 1e6


def live_cost(in_flight: int) -> float:
    """The node sleeps rather than spins here, so that its CPU time is all work."""
    per_second = 250_000
    delay = in_flight / per_second
    job = udp_job(Link(10e9, 1e3 * delay), per_second, 64, delay + 3)
    peer = Squall("Squall", "timing.method=sleep", "link.downlink.delay=0")
    return 1e6 * cpu_share(peer, job, after=2 * delay + 1, span=1.5) / per_second


def memory(job: Job, after: float) -> float:
    peer = Squall("Squall", "link.downlink.delay=0")
    with running(peer, job):
        time.sleep(after)
        status = (processes_of(peer)[0] / "status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) * 1024 / 1e6


def against(measure: Callable[[Peer], float], peers: list[Peer]) -> list[Trial]:
    return [Trial(peer.name, partial(measure, peer), peer) for peer in peers]


def by_packets_in_flight(measure: Callable[[int], float]) -> list[Trial]:
    return [
        Trial(f"{count:,} in flight", partial(measure, count)) for count in (100, 10**4, 10**6)
    ]


def at_two_gigabits(seconds: int) -> Trial:
    job = tcp_job(Link(2e9, 1), seconds)
    return Trial(f"TCP at 2 Gbit/s, after {seconds} s", partial(memory, job, seconds))


def by_bergstroms_rates(measure: Callable[[float], float]) -> list[Trial]:
    return [
        Trial(f"{rate / 1e6:g} Mbit/s", partial(measure, rate)) for rate in (56e3, 1e6, 1e7, 1e8)
    ]


def cost_of_pairs(hosts: int, figure: str) -> float:
    return float(getattr(simulation.pairs(hosts, 20_000), figure))


def by_hosts(figure: str) -> list[Trial]:
    return [Trial(f"{n:,} hosts", partial(cost_of_pairs, n, figure)) for n in (7000, 70_000)]


BENCHMARKS = {
    "goodput": Benchmark(
        "5 MiB in virtual time",
        "% of what the headers allow",
        True,
        by_bergstroms_rates(simulation.share_of_headers_limit),
    ),
    "pace": Benchmark(
        "5 MiB in virtual time",
        "times real time",
        True,
        by_bergstroms_rates(simulation.times_real_time),
    ),
    "guest-pace": Benchmark(
        "5 MiB between two guests",
        "times real time",
        True,
        [
            Trial(name, partial(simulation.guests_times_real_time, name))
            for name in ("--rate=56kbit/s", "gprs")
        ],
    ),
    "guest-fill": Benchmark(
        "One flow between guests at 40 Gbit/s and 1 ms each way, from 200 to 400 ms",
        "% of what the headers allow",
        True,
        [
            Trial(name, partial(simulation.guests_share_of_40_gigabits, name))
            for name in ("cubic", "bbr")
        ],
    ),
    "hosts": Benchmark("20 kB for each pair of hosts", "s", False, by_hosts("seconds")),
    "host-memory": Benchmark("20 kB for each pair of hosts", "MB", False, by_hosts("megabytes")),
    "ranks": Benchmark(
        "4,000 hosts, 1 MiB for each pair",
        "s",
        False,
        [
            Trial("one rank", lambda: simulation.pairs(4000, 1 << 20).seconds),
            Trial("two ranks", lambda: simulation.pairs(4000, 1 << 20, 2).seconds),
            *[Trial("ns-3", partial(simulation.ns3_pairs, 4000, 1 << 20))] * simulation.has_ns3(),
        ],
    ),
    "times": Benchmark(
        "Goodput of 5 MiB at 10 Mbit/s and 5 ms",
        "Mbit/s",
        True,
        [
            Trial(" ".join(settings), partial(simulation.goodput_by_clock, *settings))
            for settings in (
                ["time=real"],
                ["client.stack=lwip", "server.stack=lwip"],
                ["time=relativistic", "dilation=0.5"],
                ["time=virtual"],
            )
        ],
    ),
    "tcp": Benchmark(
        "One TCP flow, 1 ms each way",
        "Gbit/s",
        True,
        against(
            tcp_throughput,
            [*EVERY_PEER, Squall("Squall, offload = false", "offload=false"), *TWO_NODES],
        ),
    ),
    "packets": Benchmark(
        "64-byte packets without loss", "thousand/s", True, against(lossless_packets, EVERY_PEER)
    ),
    "flood": Benchmark(
        "64-byte packets that arrive from a flood",
        "thousand/s",
        True,
        against(flood_packets, EVERY_PEER),
    ),
    "ping": Benchmark(
        "Median ping error over 2 x 2 ms",
        "us",
        False,
        against(ping_error, [Squall("Squall, busy", "timing.method=busy"), *EVERY_PEER]),
    ),
    "hops": Benchmark(
        "Median ping error over 2 x 10 ms",
        "us",
        False,
        against(
            partial(ping_error, delay_ms=10),
            [
                Squall(),
                Nodes("Squall, three nodes", ["local"] * 3),
                FarNode(
                    "the same, 2.5 ms real in each of two hops",
                    ["local", FAR_ADDRESS, "local"],
                    2.5,
                    "",
                ),
            ],
        ),
    ),
    "clocks": Benchmark(
        "Median error of one-way delays of 10 ms",
        "us",
        False,
        against(
            one_way_error,
            [
                Squall(),
                FarNode(
                    "server's clock 1000 s and 100 ppm off",
                    ["local", FAR_ADDRESS],
                    0,
                    OTHER_CLOCK,
                    "server.node=n1",
                ),
            ],
        ),
    ),
    "bridge-delay": Benchmark(
        "Round trip of a byte over TCP, on an unlimited link",
        "us",
        False,
        [Trial(name, partial(bridges.round_trip, way)) for name, way in bridges.WAYS.items()],
    ),
    "bridge-rate": Benchmark(
        "One TCP flow, on an unlimited link",
        "Gbit/s",
        True,
        [Trial(name, partial(bridges.throughput, way)) for name, way in bridges.WAYS.items()],
    ),
    "rate": Benchmark(
        "Received rate against set rate",
        "% error",
        False,
        [
            Trial(f"{rate / 1e6:g} Mbit/s", partial(rate_error, rate))
            for rate in (9600, 128e3, 2e6, 100e6, 1e9, 2e9)
        ],
    ),
    "cpu": Benchmark(
        "CPU for TCP at 10 Mbit/s",
        "% of a core",
        False,
        against(cpu_at_ten_megabits, [Squall(), MAHIMAHI[1]]),
    ),
    "start": Benchmark(
        "Start to exit of `true`",
        "ms",
        False,
        [
            *against(start_to_exit, [Squall(), *MAHIMAHI]),
            Trial("Squall, --server", partial(start_to_exit, Squall(), "true"), Squall()),
        ],
    ),
    "replay": Benchmark(
        "Replay, one stage", "million packets/s per core", True, by_packets_in_flight(replay_rate)
    ),
    "cost": Benchmark(
        "The node's CPU for each live packet", "us", False, by_packets_in_flight(live_cost)
    ),
    "memory": Benchmark(
        "The node's memory",
        "MB",
        False,
        [
            at_two_gigabits(5),
            at_two_gigabits(30),
            Trial(
                "a million 64-byte packets in flight",
                partial(memory, udp_job(Link(10e9, 4000), 250_000, 64, 6), 9.5),
            ),
        ],
    ),
}
