"""Runs of every kind in a row on one listening node, which must keep nothing of them."""

import os
import shutil
import signal
from pathlib import Path

from lab import LabCase, children
from support import NO_SERVICE, PATIENT, TOLERANT, LiveCase, descendants, eventually, system
from usage import usage_of

RUNS = int(os.environ.get("SOAK_RUNS", 500))
WARM_UP = 10
# Less than 64 bytes a run.
KILOBYTES_OF_SLACK = 28

SCENARIO = """
nodes = {{ a = "{}"; }};
pipeline = ({{ type = "link"; node = "a"; delay = "1ms"; trace = "trace"; }});
"""
ENDS_THERE = ["--set=client.node=a", "--set=server.node=a"]
RUN = ["run", "s.cfg", "--out=run", "--quiet", TOLERANT, PATIENT]
PING = ["ping", "-c1", "server"]


def network_namespaces():
    """Those that any process of ours is in, or holds open."""
    found = set()
    for process in descendants():
        links = [Path(f"/proc/{process}/ns/net"), *Path(f"/proc/{process}/fd").iterdir()]
        found |= {target for target in map(os.readlink, links) if target.startswith("net:")}
    return found


class ManyRuns(LabCase, LiveCase):
    def with_a_command_there(self):
        self.squall(*RUN, *ENDS_THERE, NO_SERVICE, "--", *PING)

    def with_a_workload_there(self):
        self.squall(*RUN, *ENDS_THERE, "--set=workload.size=20kB")

    def across_hops(self):
        self.squall(*RUN, "--set=server.node=a", NO_SERVICE, "--", *PING)

    def replayed(self):
        self.squall("replay", "s.cfg", "arrivals.csv", "--out=run", "--set=transport=tcp")

    def with_a_killed_controller(self):
        job = self.start(*RUN, *ENDS_THERE, NO_SERVICE, "--", "ping", "server")
        job.await_output("seq=1")
        job.process.kill()
        job.finish(-signal.SIGKILL)
        self.await_idle()
        self.squall("collect", "run")

    def await_idle(self):
        eventually(lambda: not children(self.host.daemon.process.pid), "the daemon to be idle")

    def holdings(self):
        self.await_idle()
        daemon = self.host.daemon.process.pid
        return {
            **usage_of(daemon)._asdict(),
            "processes": len(descendants()),
            "spools": len(self.host.spools()),
            "namespaces": len(network_namespaces()),
            "mounts": Path(f"/proc/{daemon}/mountinfo").read_text().count("\n"),
            "devices": system(*self.host.enter, "ip", "-brief", "link").count("\n"),
            "listeners": system(*self.host.enter, "ss", "-Hlntu").count("\n"),
        }

    def test(self):
        self.host = self.add_host("a", "--allow-commands")
        Path("s.cfg").write_text(SCENARIO.format(self.host.address))
        Path("trace").write_text("1\n")
        Path("arrivals.csv").write_text("time,direction,bytes\n0,uplink,100\n0,downlink,100\n")
        kinds = [self.with_a_command_there, self.with_a_workload_there, self.across_hops]
        kinds += [self.replayed, self.with_a_killed_controller]
        for number in range(-WARM_UP, RUNS):
            if number == 0:
                before = self.holdings()
            kinds[number % len(kinds)]()
            self.assertTrue(list(Path("run").glob("a*.sqlog")))
            shutil.rmtree("run")
        after = self.holdings()
        print(f"{RUNS} runs", *(f"{key} {before[key]} > {after[key]}" for key in after), sep="\n  ")
        self.assertLessEqual(after.pop("kilobytes"), before.pop("kilobytes") + KILOBYTES_OF_SLACK)
        self.assertEqual(after, before)
        self.assertEqual(after["spools"], 0)
