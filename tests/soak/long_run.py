"""One long run over three listening nodes, with a live change every second."""

import json
import os
import random
import statistics
import time
from pathlib import Path

from lab import LabCase
from support import DIRECTIONS, PATIENT, TOLERANT, LiveCase
from usage import Usage, usage_of

SECONDS = int(os.environ.get("SOAK_SECONDS", 1800))
# 100 million in half an hour, and some to spare.
PACKETS = SECONDS * 100_000_000 // 1800
AIM = 1.12 * PACKETS
MTU = 576
# Pools of packets and the blocks of logs keep their high-water marks, which a stall can raise.
KILOBYTES_OF_SLACK = 2048

SCENARIO = """
nodes = {{ a = "{0}"; b = "{1}"; c = "{2}"; }};
mtu = {mtu};
pipeline = (
  {{ name = "first"; type = "link"; node = "a"; delay = "3ms"; rate = "250Mbit/s"; }},
  {{ name = "middle"; type = "link"; node = "b"; delay = "3ms"; }},
  {{ name = "last"; type = "link"; node = "c"; delay = "3ms"; }}
);
client = {{ node = "a"; tcp_send_buffer = "1MiB"; }};
server = {{ node = "c"; tcp_receive_buffer = "1MiB"; }};
timing = {{ method = "sleep"; quantum = "2ms"; }};
log = {{ level = "packets"; size_limit = "none"; buffer = "4MiB"; }};
"""
CLIENT = "iperf3 -c server -t 0 -i 0 -P 4 & ping -q -i 0.1 server & echo began; read line"
CHANGES = {
    "first.delay": ("2ms", "3ms", "4ms"),
    "first.queue.limit": ("2000 packets", "10000 packets", "100ms"),
    "middle.loss": ("0", "2ppm", "10ppm"),
    "middle.downlink.delay": ("2ms", "uniform(2ms, 3ms)"),
    "middle.downlink.rate": ("100Mbit/s", "unlimited"),
    "last.uplink.delay": ("2ms", "3ms", "5ms"),
    "last.downlink.loss": ("0", "0.1%"),
    "last.corrupt": ("0", "1ppm"),
}


class LongRun(LabCase, LiveCase):
    def packets_so_far(self):
        (run,) = json.loads(self.squall("status", "run", "--json").out)["runs"]
        return sum(run[direction]["in"] for direction in DIRECTIONS)

    def change(self, assignment):
        self.squall("set", "run", assignment)
        self.changes.append(assignment)

    def keep_changing(self, processes):
        """Goes on until both the time and the packets are reached. Returns the samples."""
        draw = random.Random(1)
        samples = {name: [] for name in processes}
        began = time.monotonic()
        packets = step = 0
        while (elapsed := time.monotonic() - began) < SECONDS or packets < PACKETS:
            self.assertLess(elapsed, 4 * SECONDS, f"only {packets} packets came")
            if step % 5 == 0:
                packets = self.packets_so_far()
                needed = max(AIM - packets, 0) / max(SECONDS - elapsed, SECONDS / 20)
                self.change(f"first.uplink.rate={max(needed, 10_000) * MTU * 8:.0f}bit/s")
            elif step % 97 == 1:
                self.change("middle.down=true")
                self.change("middle.down=false")
            else:
                key = draw.choice(list(CHANGES))
                self.change(f"{key}={draw.choice(CHANGES[key])}")
            for name, process in processes.items():
                samples[name].append(usage_of(process))
            if step % 60 == 0:
                memory = sum(series[-1].kilobytes for series in samples.values())
                print(f"{elapsed:5.0f} s {packets:12,} packets {memory:8,} kB", flush=True)
            step += 1
            time.sleep(max(began + step - time.monotonic(), 0))
        print(f"{elapsed:.0f} s with {len(self.changes)} live changes")
        return samples

    def check_flat(self, samples):
        """Compares the medians of the second and the last tenth; the first is for warming up."""
        print(f"{'':26}" + "".join(f"{field:>18}" for field in Usage._fields))
        for name, series in sorted(samples.items()):
            tenth = max(len(series) // 10, 1)
            early, late = (
                Usage(*map(statistics.median_low, zip(*part)))
                for part in (series[tenth : 2 * tenth], series[-tenth:])
            )
            print(f"{name:26}" + "".join(f"{f'{a} > {b}':>18}" for a, b in zip(early, late)))
            with self.subTest(name):
                self.assertLessEqual(late.kilobytes, early.kilobytes + KILOBYTES_OF_SLACK)
                self.assertLessEqual(late.descriptors, early.descriptors)
                self.assertLessEqual(late.threads, early.threads)

    def check_ledger(self):
        job = self.start("analyze", "run", "--json")
        job.process.wait()
        analysis = json.loads(job.finish().out)
        print(f"logs: {sum(log.stat().st_size for log in Path('run').glob('*.sqlog')):,} bytes")
        print("verdict:", analysis["verdict"], *analysis["reasons"], sep="\n  ")
        for direction in DIRECTIONS:
            ledger = analysis[direction]
            ends = ("delivered", "dropped", "in_flight", "lost_outside_model")
            print(direction, *(f"{end} {ledger[end]:,}" for end in ("in", *ends)), sep="; ")
            self.assertEqual(ledger["in"], sum(ledger[end] for end in ends))
            self.assertGreater(ledger["dropped"], 0)
        self.assertGreaterEqual(sum(analysis[way]["in"] for way in DIRECTIONS), PACKETS)
        self.assertEqual(analysis["changes"], self.changes)
        # A busy machine may make it suspect, but not its books wrong.
        self.assertNotEqual(analysis["verdict"], "incomplete")
        self.assertNotRegex("\n".join(analysis["reasons"]), "balance|disagree|twice")

    def test(self):
        hosts = [self.add_host(name, "--allow-commands") for name in "abc"]
        Path("soak.cfg").write_text(SCENARIO.format(*(host.address for host in hosts), mtu=MTU))
        options = ["--out=run", TOLERANT, PATIENT, "--server=iperf3 -s -i 0"]
        job = self.start("run", "soak.cfg", *options, "--", "sh", "-c", CLIENT)
        job.await_output("began")
        self.changes = []
        try:
            samples = self.keep_changing(self.roles(job))
            self.check_flat(samples)
            job.tell()
            job.process.wait()
        finally:
            print(job.err, flush=True)
        job.finish()
        self.assertEqual([host.spools() for host in hosts], [[]] * 3)
        self.check_ledger()
