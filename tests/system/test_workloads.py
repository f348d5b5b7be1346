"""The built-in workloads, on the kernel's stack."""

import csv
import signal
from pathlib import Path

from lab import LabCase
from support import TOLERANT, UNTIL_LANDED, LiveCase, eventually, metrics, nanoseconds

UNHURRIED = [TOLERANT, UNTIL_LANDED, "--out=run"]


def write_scenario(workloads, link='rate = "20Mbit/s"; delay = "2ms";', rest=""):
    Path("s.cfg").write_text(
        f'pipeline = ({{ type = "link"; {link} }});\nworkload = ({workloads});\n{rest}'
    )


class Workloads(LiveCase):
    ordinary_user = True

    def run_scenario(self, *options, status=0):
        self.job = self.squall("run", "s.cfg", *UNHURRIED, *options, status=status)
        return self.analyze()

    def test_bulk_moves_every_byte_each_way_under_loss(self):
        write_scenario(
            '{ name = "up"; type = "bulk"; direction = "uplink"; size = "100kB"; flows = 3; },'
            '{ name = "down"; type = "bulk"; size = "200kB"; ipv6 = true; start = "100ms"; }',
            'rate = "20Mbit/s"; delay = "2ms"; loss = "1%";',
        )
        analysis = self.run_scenario()
        found = metrics(analysis)
        self.assertEqual((found["up.bytes"], found["down.bytes"]), (300_000, 200_000))
        flows = sorted((flow["direction"], flow["bytes"]) for flow in analysis["flows"])
        self.assertEqual(flows, [("downlink", 200_000)] + [("uplink", 100_000)] * 3)
        (late,) = (flow for flow in analysis["flows"] if flow["direction"] == "downlink")
        self.assertGreaterEqual(late["start_s"], 0.1)
        self.assertIn("[", late["source"])
        self.assertLess(found["up.goodput_bps"], 20e6)
        self.assertAlmostEqual(found["up.goodput_bps"] * found["up.duration_s"], 8 * 300_000)
        self.assertIn("workload down: goodput", self.job.err)

    def test_bulk_by_time_records_the_window_and_round_trip(self):
        write_scenario('{ type = "bulk"; duration = "1s"; congestion_control = "reno"; }')
        self.run_scenario()
        rows = list(csv.DictReader(Path("run/server.tcp.csv").read_text().splitlines()))
        self.assertEqual({row["local_port"] for row in rows}, {"7001"})
        self.assertGreater(len({row["cwnd_bytes"] for row in rows}), 1)
        self.assertGreaterEqual(min(float(row["rtt_s"]) for row in rows), 0.004)

    def test_bulk_by_time_lasts_that_long(self):
        # In real time, a busy machine can make the last byte come well before the end.
        words = ["--time=virtual", "--rate=10Mbit/s", "--set=workload.duration=1s"]
        self.squall("run", *words)
        self.assertAlmostEqual(metrics(self.analyze())["bulk.duration_s"], 1, delta=0.005)

    def test_requests_use_fresh_or_kept_connections(self):
        keys = 'type = "request"; users = 2; count = 3; request_size = 500; reply_size = "5kB";'
        write_scenario(
            f'{{ name = "kept"; {keys} }}, {{ name = "fresh"; connections = "fresh"; {keys} }}'
        )
        analysis = self.run_scenario()
        sizes = sorted(flow["bytes"] for flow in analysis["flows"])
        self.assertEqual(sizes, [500] * 6 + [1500] * 2 + [5000] * 6 + [15000] * 2)
        found = metrics(analysis)
        self.assertEqual((found["kept.replies"], found["fresh.replies"]), (6, 6))
        # One round trip for the handshake, and one for the request.
        self.assertGreater(found["fresh.response_p50_s"], 0.008)

    def test_cbr_and_ping_count_what_the_link_lost(self):
        for keys, name in (
            ('type = "cbr"; direction = "uplink"; rate = "800kbit/s"; duration = "500ms";', "cbr"),
            ('type = "ping"; size = 1000; count = 50; interval = "10ms"; wait = "1s";', "ping"),
        ):
            write_scenario(f"{{ {keys} }}", 'delay = "5ms"; uplink = { loss = "20%"; };')
            self.squall("run", "s.cfg", TOLERANT, UNTIL_LANDED)
            sent = [row for row in self.export() if row["direction"] == "uplink"]
            self.assertEqual([row["bytes"] for row in sent], ["1000"] * 50)
            lost = sum(row["fate"] == "loss" for row in sent)
            self.assertGreater(lost, 0)
            self.assertEqual(metrics(self.analyze())[f"{name}.loss_percent"], 2 * lost)
            self.assertGreaterEqual(nanoseconds(sent[-1]["in"]), 490_000_000)

    def test_commands_keep_their_output_and_report_their_failure(self):
        write_scenario(
            '{ name = "web"; type = "command"; server = "exec python3 -um http.server 80";'
            '  client = "curl -sS http://server/s.cfg"; },'
            '{ name = "bad"; type = "command"; client = "echo oh >&2; exit 3"; }'
        )
        analysis = self.run_scenario("--set=server.wait=1min", status=1)
        self.assertEqual(Path("run/client.web.txt").read_text(), Path("s.cfg").read_text())
        self.assertIn("GET /s.cfg", Path("run/server.web.txt").read_text())
        self.assertEqual(Path("run/client.bad.txt").read_text(), "oh\n")
        self.assertEqual([each["complete"] for each in analysis["workloads"]], [True, False])
        self.assertIn("exited with status 3", self.job.err)

    def test_a_command_takes_the_place_of_the_workload(self):
        write_scenario('{ type = "bulk"; }')
        analysis = self.run_scenario("--server=true", "--", "true")
        self.assertEqual((analysis["workloads"], analysis["flows"]), ([], []))

    def test_the_time_limit_ends_a_transfer_that_cannot(self):
        write_scenario('{ type = "bulk"; }', 'loss = "100%";', 'time_limit = "300ms";')
        analysis = self.run_scenario(status=None)
        self.assertNotEqual(self.job.process.returncode, 0)
        self.assertIn("time_limit", self.job.err)
        self.assertEqual(analysis["workloads"][0]["failure"], "it did not finish")

    def test_an_interrupt_keeps_what_was_measured(self):
        write_scenario('{ type = "bulk"; duration = "1h"; }')
        job = self.start("run", "s.cfg", TOLERANT, "--out=run")
        samples = Path("run/server.tcp.csv")
        eventually(lambda: samples.exists() and samples.read_text().count("\n") > 3, "samples")
        job.process.send_signal(signal.SIGTERM)
        job.finish(128 + signal.SIGTERM)
        self.assertGreater(metrics(self.analyze())["bulk.bytes"], 0)

    def test_an_unknown_congestion_control_is_refused(self):
        write_scenario('{ type = "bulk"; congestion_control = "nonesuch"; }')
        self.assertIn('"nonesuch"', self.squall("run", "s.cfg", status=125).err)


class RemoteEnds(LabCase, LiveCase):
    def write(self, hosts, workload):
        nodes = "".join(f'{host.name} = "{host.address}"; ' for host in hosts)
        ends = 'client = { node = "a"; }; server = { node = "b"; };'
        write_scenario(workload, 'node = "a"; delay = "5ms";', f"nodes = {{ {nodes}}}; {ends}")

    def test_built_in_workloads_need_no_leave_to_run_commands(self):
        hosts = [self.add_host("a", ahead=1000), self.add_host("b")]
        self.write(hosts, '{ type = "bulk"; size = "1MB"; }, { type = "cbr"; duration = "300ms"; }')
        self.squall("run", "s.cfg", TOLERANT, UNTIL_LANDED, "--repeat=2", "--out=all")
        for run in ("all/point-1/run-1", "all/point-1/run-2"):
            found = metrics(self.analyze(run))
            self.assertEqual((found["bulk.bytes"], found["cbr.loss_percent"]), (10**6, 0))
            self.assertTrue(Path(run, "server.tcp.csv").exists())

        self.write(hosts, '{ type = "command"; client = "touch ran"; }')
        self.assertIn("--allow-commands", self.squall("run", "s.cfg", status=125).err)
        self.assertFalse((hosts[0].folder / "ran").exists())
