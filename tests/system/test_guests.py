"""Linux guests in simulated time."""

import json
import os
import random
import select
import signal
import sys
from pathlib import Path

from simulated import SimulatedCase, settings
from support import (
    USER_ID,
    Case,
    departures,
    descendants,
    eventually,
    metrics,
    nanoseconds,
    python,
    round_trips,
)

KERNEL = "guest-kernel-1"
CLIENT = settings("client.stack=guest")
BOTH = settings("client.stack=guest", "server.stack=guest")
WEB_SERVER = f"--server=exec {sys.executable} -m http.server 8000"
HASTY = settings("guest.patience=300ms")
ENDLESS = ["sh", "-c", "echo ready; exec ping -q server"]


class Guests(SimulatedCase):
    ordinary_user = True

    def setUp(self):
        super().setUp()
        if not (self.binaries / KERNEL).exists():
            self.skipTest("`squall guest-kernel` has not been run")
        cache = self.folder / "home/.cache/squall"
        cache.mkdir(parents=True)
        (cache / KERNEL).symlink_to(self.binaries / KERNEL)
        self.environment["TMPDIR"] = str(self.folder / "state")

    def tearDown(self):
        super().tearDown()
        self.assertEqual(list((self.folder / "state").glob("squall-guest-*")), [])

    def test_curl_fetches_over_gprs_and_two_runs_are_the_same(self):
        data = random.Random(1).randbytes(200_000)
        Path("data").write_bytes(data)
        fetch = ["curl", "-sS", "-w%{time_total}", "-ocopy", "http://server:8000/data"]
        # However slowly Python starts on this machine, nothing is paused.
        words = ["gprs", *BOTH, *settings("radio.bler=5%", "guest.patience=1h", "capture=packets")]
        exports = []
        for seed in (1, 1, 2):
            self.simulate(*words, f"--seed={seed}", WEB_SERVER, "--", *fetch)
            self.assertEqual(Path("copy").read_bytes(), data)
            os.unlink("copy")
            self.assertGreater(float(self.job.out), 200_000 * 8 / 46_700)
            exports.append(self.squall("export", "--format=pcap").out)
        self.assertTrue(exports[0] == exports[1] != exports[2])

    def test_the_command_has_the_users_folder_environment_streams_and_status(self):
        self.environment["ODD"] = "a b\n\udcff"
        code = """
            sys.stdout.buffer.write(sys.stdin.buffer.read() + os.environb[b"ODD"])
            print(os.getcwd(), os.getuid(), sys.argv[1:], int(time.time()), file=open("/dev/stderr", "w"))
            sys.exit(7)
            """
        data = b"0123456789" * 30_000
        words = ["run", "--time=virtual", *CLIENT, "--set=guest.start=1000", "--"]
        job = self.squall(*words, *python(code), "two words", status=7, stdin=data)
        self.assertTrue(job.out == data.decode() + "a b\n\udcff")
        self.assertIn(f"{os.getcwd()} {USER_ID} ['two words'] 1001\n", job.err)
        self.squall(*words, "no-such-program", status=127)

    def test_output_waits_for_a_slow_reader_and_its_loss_fails_the_run(self):
        words = ["run", "--time=virtual", *CLIENT, "--", "head", "-c300000", "/dev/zero"]
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        job = self.start(*words, stdout=writer)
        eventually(lambda: not select.select([], [writer], [], 0)[1], "the pipe to fill")
        os.close(writer)
        self.assertEqual(len(open(reader, "rb").read()), 300_000)
        job.finish()
        job = self.start(*words, stdout=open("/dev/full", "w")).finish(125)
        self.assertIn("No space left", job.err)

    def test_a_reader_that_has_stalled_does_not_keep_the_run_from_ending(self):
        for ending in (signal.SIGINT, signal.SIGKILL):
            reader, writer = os.pipe()
            job = self.start("run", "--time=virtual", *CLIENT, "--", "yes", stdout=writer)
            eventually(lambda: not select.select([], [writer], [], 0)[1], "the pipe to fill")
            job.process.send_signal(ending)
            job.finish(None)
            eventually(lambda: not descendants(), "all to end")

    def test_a_keeper_that_dies_within_the_guest_is_named(self):
        words = ["run", "--time=virtual", *CLIENT, "--", "sh", "-c", "kill -9 $PPID; sleep 9"]
        self.assertIn("the client's keeper died", self.squall(*words, status=125).err)

    def test_a_guest_pings_an_lwip_host_exactly_also_down_a_chain(self):
        link = ("--rate=1Mbit/s", "--delay=50ms")
        for hosts in (2, 4):
            chain = settings("topology.shape=chain", f"topology.hosts={hosts}") * (hosts > 2)
            pings = "ping -c2 -s97 server && ping -6 -c1 -s77 server"
            self.simulate(*link, *CLIENT, *chain, "--", "sh", "-c", pings)
            self.assertEqual(round_trips(self.job.out), [102 * (hosts - 1)] * 3)

    def test_segments_leave_the_link_at_their_exact_times(self):
        link = ("--rate=1Gbit/s", "--delay=1ms", "--set=link.queue.limit=100000 packets")
        self.simulate(*link, *BOTH, "--set=workload.size=5MB")
        rows = [row for row in self.export() if row["direction"] == "downlink"]
        arrivals = [(nanoseconds(row["in"]), int(row["bytes"])) for row in rows]
        self.assertEqual(max(size for _, size in arrivals), 1500)
        expected = departures(arrivals, 10**9, 10**6)
        self.assert_same_series([nanoseconds(row["out"]) for row in rows], expected)

    def test_every_workload_runs_between_a_guest_and_an_lwip_host(self):
        self.write_mixed_scenario("")
        for side in ("client", "server"):
            found = metrics(self.simulate("s.cfg", f"--set={side}.stack=guest"))
            self.assertEqual((found["bulk.bytes"], found["request.replies"]), (20_000, 4))

    def test_tcp_is_as_the_scenario_sets_it(self):
        ask = "sysctl -n net.ipv4.tcp_{congestion_control,sack,frto,timestamps} vm.swappiness; ip route"
        for name in ("reno", "cubic", "bbr", "vegas", "westwood"):
            keys = [f"congestion_control={name}", "sack=false", "frto=false", "initial_window=4"]
            keys += ["sysctls=net.ipv4.tcp_timestamps=0, vm.swappiness = 7"]
            own = settings(*(f"client.{key}" for key in keys))
            self.simulate(*CLIENT, *own, "--", "bash", "-c", ask)
            self.assertRegex(self.job.out, f"^{name}\n0\n0\n0\n7\n.* initcwnd 4")
        wrong = ["run", "--time=virtual", *CLIENT, "--set=client.sysctls=net.none=1", "--", "true"]
        self.assertIn("cannot set net.none", self.squall(*wrong, status=125).err)

    def test_the_initial_window_is_the_first_flight(self):
        keys = settings("server.initial_window=3", "workload.size=50kB")
        self.simulate("--delay=100ms", *BOTH, *keys)
        rows = [row for row in self.export() if int(row["bytes"]) > 1000]
        self.assertEqual(sum(float(row["in"]) < float(rows[0]["in"]) + 0.1 for row in rows), 3)

    def test_an_experiment_of_guests_has_a_report(self):
        words = ["run", "--time=virtual", "--rate=2Mbit/s", "--delay=20ms", *BOTH, "--repeat=2"]
        words += ["--set=workload.size=200kB", "--sweep=server.congestion_control=reno,bbr"]
        self.squall(*words, "--out=run")
        self.assertEqual(len(Path("run/results.csv").read_text().splitlines()), 5)
        samples = next(Path("run").rglob("server.tcp.csv")).read_text()
        self.assertGreater(len(samples.splitlines()), 3)
        if (self.binaries / "squall-report").exists():
            self.assertIn("bbr", self.squall("report", "run", "-o", "-").out)

    def test_iperf3_gets_past_its_busy_wait(self):
        link = ("--rate=2Mbit/s", "--delay=100ms", "--server=iperf3 -s -1")
        self.simulate(*link, *BOTH, "--", "iperf3", "-c", "server", "-t5", "--json")
        rate = json.loads(self.job.out)["end"]["sum_received"]["bits_per_second"]
        self.assert_share(rate / 2e6, 0.7, 1)
        self.assertRegex(self.job.err, r"iperf3 \(process \d+\) keeps the client busy")

    def test_a_spinner_that_makes_no_call_gets_on_or_is_named(self):
        code = """
            import signal
            signal.signal(signal.SIGALRM, lambda *_: sys.exit(0))
            signal.setitimer(signal.ITIMER_REAL, float(sys.argv[1]))
            while True: pass
            """
        self.simulate(*CLIENT, *HASTY, "--", *python(code), "0.05")
        self.assertIn("cannot be repeated exactly", self.job.err)
        waits_for_child = "trap 'exit 0' USR1; (sleep 0.2; kill -USR1 $$) & while :; do :; done"
        self.simulate(*CLIENT, *HASTY, "--", "sh", "-c", waits_for_child)
        stall = "--set=guest.stall_limit=2s"
        analysis = self.simulate(*CLIENT, *HASTY, stall, "--", *python(code), "1e6", status=125)
        self.assert_verdict(analysis, "incomplete", r"python3 \(process \d+\) has kept the client")

    def test_programs_that_wait_for_ever_end_the_run(self):
        words = [*CLIENT, "--set=guest.idle_limit=1min", "--", "sleep"]
        self.simulate(*words, "50")
        self.assert_verdict(self.simulate(*words, "inf", status=125), "incomplete", "idle_limit")

    def test_a_server_that_fails_is_shown(self):
        self.simulate(*BOTH, "--server=echo no luck; exit 3", "--", "echo", "ran", status=125)
        self.assertRegex(self.job.err, "said:\nno luck(.|\n)*status 3 before it listened")
        self.assertEqual(self.job.out, "")

    def start_endless(self):
        job = self.start("run", "--time=virtual", *BOTH, "--out=run", "--", *ENDLESS)
        job.await_output("ready")
        return job

    def kernels(self):
        keepers = {each for each, name in descendants().items() if name == "guest-keeper"}
        return [int(Path(f"/proc/{each}/task/{each}/children").read_text()) for each in keepers]

    def test_a_signal_goes_to_the_command(self):
        job = self.start_endless()
        eventually(lambda: self.status("run")["uplink"]["in"] > 3, "pings")
        job.process.send_signal(signal.SIGINT)
        self.assertIn("packets transmitted", job.finish(0).out)

    def test_a_crash_ends_the_run_and_keeps_the_console(self):
        job = self.start_endless()
        os.kill(self.kernels()[0], signal.SIGKILL)
        job.finish(125)
        self.assert_verdict(self.analyze("run"), "incomplete", "guest crashed")
        self.assertIn("Linux version", Path("run/client.console").read_text())

    def test_no_guest_outlives_its_node_or_controller(self):
        for name in ("squall-node", "squall"):
            job = self.start_endless()
            self.assertEqual(len(self.kernels()), 2)
            for process, found in descendants().items():
                if found == name:
                    os.kill(process, signal.SIGKILL)
            job.finish(None)
            eventually(lambda: not descendants(), "all to end")
            os.rename("run", name)

    def test_a_scenario_names_its_own_kernel(self):
        Path("lab").mkdir()
        Path("lab/linux").symlink_to(self.binaries / KERNEL)
        (self.folder / "home/.cache/squall" / KERNEL).unlink()
        text = 'pipeline = ({ type = "link"; }); client = { stack = "guest"; kernel = "%s"; };'
        Path("lab/s.cfg").write_text(text % "linux")
        self.simulate("lab/s.cfg", "--", "uname", "-n")
        self.assertEqual(self.job.out, "client\n")
        Path("lab/s.cfg").write_text(text % "/bin/false")
        job = self.squall("run", "lab/s.cfg", "--time=virtual", "--", "true", status=125)
        self.assertIn("did not boot", job.err)


class GuestRefusals(Case):
    def test_what_guests_cannot_do_is_refused_with_the_way_out(self):
        many = settings("topology.shape=pairs", "topology.hosts=4")
        for words, text in (
            (["--time=virtual", "--", "true"], "`squall guest-kernel`"),
            (["--", "true"], "--time virtual"),
            (["--time=virtual"], "give a command"),
            (["--time=virtual", *many, "--", "true"], "one link or chain"),
            (["--time=virtual", "--set=client.kernel=none", "--", "true"], "client.kernel: "),
            (["--set=client.sysctls=../x=1"], "is not NAME=VALUE"),
            (["--set=client.stack=auto", "--set=client.kernel=/bin/true"], "is a guest's"),
        ):
            self.assertIn(text, self.squall("run", *CLIENT, *words, status=125).err)

    def test_the_builder_refuses_what_is_no_kernel(self):
        self.assertIn("no missing", self.squall("guest-kernel", "--source=missing", status=2).err)
        job = self.squall("guest-kernel", "--source=.", "-o", "linux", status=None)
        self.assertRegex(job.err, "not the source of Linux|needs more tools")
        job = self.squall("guest-kernel", "--source=.", "-o", ".", status=None)
        self.assertRegex(job.err, "cannot write the file|needs more tools")
        self.assertEqual(os.listdir(), [])
