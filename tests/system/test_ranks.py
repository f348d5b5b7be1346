"""Simulations and experiments under mpirun."""

import csv
from pathlib import Path

from lab import NETWORK, LabCase
from simulated import SimulatedCase, settings
from support import TOLERANT, metrics

CHAIN = settings("topology.shape=chain", "workload.size=100kB")


class RanksCase(SimulatedCase):
    def setUp(self):
        super().setUp()
        if not (self.binaries / "squall-mpi").exists():
            self.skipTest("Squall was built without MPI")
        # Open MPI keeps memory to the end.
        self.environment["ASAN_OPTIONS"] += ":detect_leaks=0"
        self.environment["TMPDIR"] = str(self.folder)


class RanksOnHosts(RanksCase, LabCase):
    def test_ranks_on_two_hosts_give_the_same_as_one(self):
        self.write_mixed_scenario('topology = { shape = "chain"; hosts = 3; };')
        alone = self.exports("--set=radio.delay=20ms")
        host = self.add_host("far")
        ssh = self.folder / "login"
        ssh.write_text(
            f'#!/bin/sh\nshift\nexec {" ".join(host.enter)} unshare --uts sh -c "hostname far; $*"'
        )
        ssh.chmod(0o755)
        self.launcher = ["mpirun", "--allow-run-as-root", "-H", f"localhost,{host.ip}", "-n", "2"]
        for key, value in (
            ("plm_rsh_agent", str(ssh)),
            ("btl", "self,tcp"),
            ("btl_tcp_if_include", NETWORK + "0/24"),
            ("hwloc_base_binding_policy", "none"),
            ("mpi_yield_when_idle", "1"),
        ):
            self.launcher += ["--mca", key, value]
        self.assert_same_exports(self.exports("--set=radio.delay=20ms"), alone)
        self.assertEqual(self.analyze()["ranks"], 2)


class Ranks(RanksCase):
    def use_ranks(self, count):
        options = ["--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader"]
        self.launcher = ["mpirun", *options, "-n", str(count)] if count > 1 else []

    def assert_same_on_ranks(self, count, *words):
        self.use_ranks(1)
        alone = self.exports(*words)
        self.use_ranks(count)
        divided = self.exports(*words)
        self.assertEqual(self.analyze()["ranks"], count)
        self.assert_same_exports(divided, alone)

    def test_a_chain_of_63_hosts_gives_the_same_on_four_ranks(self):
        Path("s.cfg").write_text(
            'capture = "packets";'
            'pipeline = ({ type = "link"; rate = "10Mbit/s"; delay = "5ms"; loss = "0.05%"; });'
        )
        self.assert_same_on_ranks(4, *CHAIN, "--set=topology.hosts=63")

    def test_every_shape_gives_the_same_on_three_ranks(self):
        for shape, hosts in (("pairs", 10), ("dumbbell", 4), ("chain", 3)):
            self.write_mixed_scenario(f'topology = {{ shape = "{shape}"; hosts = {hosts}; }};')
            self.assert_same_on_ranks(3, "--set=radio.delay=20ms")

    def test_a_cut_with_no_lookahead_is_refused(self):
        self.use_ranks(2)
        for network in ("--delay=0", "hscsd"):
            job = self.spawn(*self.launcher, "squall", "run", "--time=virtual", network, *CHAIN)
            self.assertEqual(job.finish(125).err.count("lookahead"), 1)

    def test_an_experiments_runs_are_divided(self):
        words = ["run", "--time=virtual", "--delay=5ms", "--set=workload.size=100kB"]
        words += ["--repeat=3", "--sweep=link.loss=1%,3%"]
        self.squall(*words, "--out=alone")
        self.use_ranks(2)
        job = self.spawn(*self.launcher, "squall", *words, "--out=divided").finish()
        self.assertEqual([job.err.count(f"rank {rank} [") for rank in (0, 1)], [3, 3])
        table = Path("divided/results.csv").read_text()
        self.assertEqual(table, Path("alone/results.csv").read_text())
        self.assertEqual(len(list(csv.DictReader(table.splitlines()))), 6)

    def relativistic(self, dilation, *words):
        self.use_ranks(2)
        words += ("--time=relativistic", f"--set=dilation={dilation}", TOLERANT)
        self.spawn(*self.launcher, "squall", "run", *CHAIN, *words).finish(None)
        return self.analyze()

    def test_inversions_make_a_relativistic_run_suspect(self):
        analysis = self.relativistic(0.000001, "--rate=1Gbit/s", "--delay=1us")
        self.assertGreater(analysis["inversions"], 0)
        self.assert_verdict(analysis, "suspect", "inversions(.|\n)*try a larger dilation")

    def test_a_relativistic_run_is_exact_or_says_that_it_is_not(self):
        link = ("--rate=1Mbit/s", "--delay=300ms")
        expected = metrics(self.simulate(*link, *CHAIN))
        analysis = self.relativistic(0.3, *link)
        self.assertEqual(metrics(analysis)["bulk.bytes"], 100_000)
        self.assertTrue(metrics(analysis) == expected or analysis["inversions"] > 0)
