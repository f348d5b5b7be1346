"""A few of the faults that `scripts/soak faults` tries, and full disks beyond a single run."""

import os
from pathlib import Path

from faults import FaultCase
from simulated import settings
from support import NO_SERVICE, TOLERANT, metrics

SMALL_JOB = ["run", "--time=virtual", "--rate=1Mbit/s", "--delay=5ms", "--set=workload.size=300kB"]


class Processes(FaultCase):
    def test_a_proxys_keeper_is_killed(self):
        self.kill("proxy", "running", "client-keeper")

    def test_a_preloaded_runs_worker_is_killed_while_packets_land(self):
        self.kill("preload", "lingering", "worker")

    def test_a_guests_keeper_is_killed(self):
        self.kill("guests", "running", "guest-keeper")

    def test_a_keeper_is_suspended(self):
        self.suspend("namespaces", "running", "client-keeper")

    def test_the_only_worker_is_suspended(self):
        self.suspend("replay", "running", "worker")

    def test_the_only_worker_is_suspended_on_another_pc(self):
        self.suspend("one_far_node", "running", "a worker")


class FullDisks(FaultCase):
    def test_workloads_keep_their_results(self):
        self.fill_disk("workload", "folder")

    def test_a_nodes_spool(self):
        self.fill_disk("replay_on_nodes", "spool")

    def test_a_table_of_tcp_that_lacks_rows_is_named(self):
        self.mount_small(Path("disk"), 12)
        keys = settings("log.level=totals", "log.tcp_interval=1ms", "workload.size=20MB")
        job = self.squall(*SMALL_JOB, *keys, "--out=disk/run")
        self.assertRegex(job.err, r"server\.tcp\.csv lacks rows: No space left")
        self.assertEqual(metrics(self.analyze())["bulk.bytes"], 20_000_000)

    def test_the_reports_are_kept_where_the_manifest_outgrows_its_room(self):
        self.mount_small(Path("disk"), 100)
        self.prepare("workload")
        self.reach("running")
        self.squall("set", "disk/run", "link.delay=" + " " * 20_000 + "1ms")
        self.fill(Path("disk"))
        self.ask_to_end()
        self.job.finish(None)
        analysis = self.analyze("disk/run")
        self.assertIn("list of live changes", "\n".join(analysis["notes"]), self.job)
        self.assertNotRegex("\n".join(analysis["reasons"]), "no end")

    def test_logs_that_find_no_room_wait_on_their_node(self):
        host = self.add_host("a", "--allow-commands")
        self.mount_small(Path("disk"), 50)
        there = [f"--set={key}.node=a" for key in ("link", "client", "server")]
        words = ["run", "--delay=0", f"--set=nodes.a={host.address}", *there, "--out=disk/run"]
        flood = ["ping", "-qf", "-c5000", "server"]
        job = self.squall(*words, TOLERANT, NO_SERVICE, "--", *flood)
        self.assertRegex(job.err, "squall collect`: .*No space left")
        self.assertIn("No space left", self.squall("collect", "disk/run", status=1).err)
        self.make_room(Path("disk"))
        analysis = self.recover()
        self.assert_verdict(analysis, "valid")
        self.assertEqual(analysis["downlink"]["delivered"], 5000)

    def test_an_experiment_goes_on_once_there_is_room(self):
        self.mount_small(Path("disk"), 60)
        job = self.squall(*SMALL_JOB, "--repeat=6", "--out=disk/all", status=None)
        self.assertNotEqual(job.process.returncode, 0)
        self.assertIn("No space left", job.err)
        self.make_room(Path("disk"))
        self.assertIn("6 of 6 runs are valid", self.squall("resume", "disk/all", "--retry").out)

    def test_a_report_leaves_the_earlier_one(self):
        if not (self.binaries / "squall-report").exists():
            self.skipTest("this build has no reports")
        self.mount_small(Path("disk"), 100)
        self.squall(*SMALL_JOB, "--out=disk/run")
        page = Path("disk/run/report.html")
        page.write_text("earlier")
        files = os.listdir("disk/run")
        self.fill(Path("disk"))
        self.assertIn("No space left", self.squall("report", status=1).err)
        self.assertEqual((page.read_text(), os.listdir("disk/run")), ("earlier", files))
