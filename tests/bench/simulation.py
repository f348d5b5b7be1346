"""The measures of simulated time. Wall times are of the whole command, with the log on."""

import functools
import json
import os
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from peers import AS_USER

NS3_MODULES = ["applications", "internet", "point-to-point", "network", "core"]
LINK = ["--rate=10Mbit/s", "--delay=5ms"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost_of(*words: str) -> Cost:
    began = time.monotonic()
    with subprocess.Popen(words, stdin=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise RuntimeError(f"{words} failed")
    return Cost(time.monotonic() - began, usage.ru_maxrss * 1024 / 1e6)


def run(*options: str, ranks: int = 1) -> Cost:
    shutil.rmtree("run", ignore_errors=True)
    mpirun = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return cost_of(*AS_USER, *mpirun, "squall", "run", "-q", "--out=run", *options)


def bulk_metric(name: str) -> float:
    analysis = json.loads(subprocess.check_output(["squall", "analyze", "run", "--json"]))
    shutil.rmtree("run")
    (value,) = (
        each["value"] for each in analysis["workloads"][0]["metrics"] if each["name"] == name
    )
    return float(value)


def bergstrom(rate: float) -> Cost:
    keys = ["--set=workload.size=5MiB", "--set=link.queue.limit=50 packets"]
    return run("--time=virtual", f"--rate={rate:.0f}bit/s", "--delay=50us", *keys)


def share_of_headers_limit(rate: float) -> float:
    bergstrom(rate)
    return 100 * bulk_metric("goodput_bps") / (rate * 1460 / 1500)


def times_real_time(rate: float) -> float:
    seconds = bergstrom(rate).seconds
    return bulk_metric("duration_s") / seconds


def guests() -> list[str]:
    keys = (
        f"{side}.{key}"
        for side in ("client", "server")
        for key in ("stack=guest", "kernel=bin/linux")
    )
    return ["--time=virtual", *(f"--set={key}" for key in keys)]


def guests_times_real_time(network: str) -> float:
    seconds = run(*guests(), network, "--set=workload.size=5MiB").seconds
    return bulk_metric("duration_s") / seconds


def guests_share_of_40_gigabits(congestion_control: str) -> float:
    """Runs repeat exactly, so the difference of two is what one carries after its start."""
    link = ["--rate=40Gbit/s", "--delay=1ms", "--set=log.level=totals"]
    link.append(f"--set=server.congestion_control={congestion_control}")
    carried = []
    for duration in ("200ms", "400ms"):
        run(*guests(), *link, f"--set=workload.duration={duration}")
        carried.append(bulk_metric("bytes"))
    return 100 * 8 * (carried[1] - carried[0]) / 0.2 / (40e9 * 1448 / 1500)


def pairs(hosts: int, size: int, ranks: int = 1) -> Cost:
    keys = ["topology.shape=pairs", f"topology.hosts={hosts}", f"workload.size={size}"]
    cost = run("--time=virtual", *LINK, *(f"--set={key}" for key in keys), ranks=ranks)
    shutil.rmtree("run")
    return cost


def goodput_by_clock(*settings: str) -> float:
    run(*LINK, "--set=workload.size=5MiB", *(f"--set={setting}" for setting in settings))
    return bulk_metric("goodput_bps") / 1e6


def has_ns3() -> bool:
    return Path("/usr/include/ns3/core-module.h").exists() and bool(shutil.which("g++"))


@functools.cache
def ns3_program() -> str:
    source = Path(__file__).with_name("ns3_pairs.cc")
    libraries = (f"-lns3-{module}" for module in NS3_MODULES)
    subprocess.run(["g++", "-O2", "-std=c++17", "-o", "ns3_pairs", source, *libraries], check=True)
    return "./ns3_pairs"


def ns3_pairs(hosts: int, size: int) -> float:
    return cost_of(ns3_program(), str(hosts), str(size)).seconds
