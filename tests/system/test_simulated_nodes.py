"""Simulations that a scenario's nodes share."""

import json
import os
import signal
from pathlib import Path

from lab import LabCase
from simulated import SimulatedCase, settings
from support import TOLERANT, eventually, metrics

CHAIN = settings("topology.shape=chain", "topology.hosts=4")
ENDLESS = [*CHAIN, "--rate=1Mbit/s", "--delay=10ms", "--set=workload.duration=1000h", "--out=run"]


class SimulatedNodes(SimulatedCase, LabCase):
    def two_hosts(self):
        self.far = self.add_host("far", ahead=1000, drift_ppm=100)
        near = self.add_host("near")
        return settings(f"nodes.near={near.address}", f"nodes.far={self.far.address}")

    def test_every_shape_gives_the_same_on_three_nodes(self):
        nodes = self.two_hosts()
        for shape, hosts, used in (("pairs", 6, 3), ("dumbbell", 4, 2), ("chain", 3, 3)):
            self.write_mixed_scenario(f'topology = {{ shape = "{shape}"; hosts = {hosts}; }};')
            alone = self.exports("--set=radio.delay=20ms")
            self.assert_same_exports(self.exports("--set=radio.delay=20ms", *nodes), alone)
            self.assertEqual(len(self.analyze()["nodes"]), used)
        self.assertEqual(self.far.spools(), [])

    def test_relativistic_time_on_nodes_is_exact_or_says_that_it_is_not(self):
        job = [*CHAIN, "--rate=1Mbit/s", "--delay=200ms", "--set=workload.size=20kB"]
        expected = metrics(self.simulate(*job))
        clock = ["--time=relativistic", "--set=dilation=0.3", TOLERANT]
        self.squall("run", *job, *clock, *self.two_hosts())
        analysis = self.analyze()
        self.assertEqual(metrics(analysis)["bulk.bytes"], 20_000)
        self.assertTrue(metrics(analysis) == expected or analysis["inversions"] > 0)

    def test_inversions_between_nodes_make_the_run_suspect(self):
        job = [*CHAIN, "--rate=1Gbit/s", "--delay=1us", "--set=workload.size=100kB"]
        clock = ["--time=relativistic", "--set=dilation=0.000001", TOLERANT]
        self.squall("run", *job, *clock, "--set=nodes.other=local", status=None)
        self.assert_verdict(self.analyze(), "suspect", "inversions(.|\n)*try a larger dilation")

    def start_endless(self):
        job = self.start("run", "--time=virtual", *ENDLESS, *self.two_hosts())
        eventually(lambda: self.squall("status", "run", status=None).process.returncode == 0, "it")
        eventually(lambda: self.status("run")["downlink"]["delivered"] > 0, "packets")
        return job

    def test_set_and_stop_reach_all_nodes(self):
        job = self.start_endless()
        self.squall("set", "run", "link.loss=2%")
        eventually(lambda: self.status("run")["downlink"]["dropped"] > 100, "losses")
        self.squall("stop", "run")
        job.finish(None)
        self.assertIn("loss", {row["fate"] for row in self.export("run")})

    def assert_blames_far(self, job):
        self.assertIn("far", job.finish(125).err)
        analysis = self.squall("analyze", "run").out
        self.assertRegex(analysis, "incomplete")
        self.assertTrue(Path("run/near.1.sqlog").exists())

    def test_a_killed_node_ends_the_run(self):
        job = self.start_endless()
        os.kill(self.far.worker(), signal.SIGKILL)
        self.assert_blames_far(job)

    def test_packets_between_parted_ranks_count_as_in_flight(self):
        job = [*CHAIN, "--delay=10ms", "--set=workload.size=5kB", "--set=nodes.other=local"]
        self.squall("run", "--time=virtual", *job, "--out=run")
        manifest = json.loads(Path("run/run.json").read_text())
        manifest["nodes"][0]["report"]["uplink"]["in"] += 2
        Path("run/run.json").write_text(json.dumps(manifest))
        self.assertIn("balance", self.squall("analyze", "run").out)
        manifest["nodes"][0]["failure"] = "node other has gone silent"
        Path("run/run.json").write_text(json.dumps(manifest))
        self.assertEqual(self.analyze("run")["uplink"]["in_flight"], 2)

    def test_a_partition_ends_the_run(self):
        job = self.start_endless()
        self.far.cut()
        self.assert_blames_far(job)
