"""Past each limit of docs/limits.md, the refusal is clear, and takes little time and memory."""

import gzip
import json
import os
import shutil
import struct
import subprocess
from pathlib import Path

from support import SOURCE, Case

MIB = 1 << 20
MEMORY_MIB = 256
CPU_SECONDS = 10
LINK = 'pipeline = ({ type = "link"; });\n'


def link(keys):
    return f'pipeline = ({{ type = "link"; {keys} }});\n'


def repeated(pattern, count, separator=" "):
    return separator.join(pattern.replace("#", str(number)) for number in range(count))


def write_sparse(name, size):
    with open(name, "wb") as file:
        file.truncate(size)


class Capped(Case):
    def setUp(self):
        super().setUp()
        self.caps = ["prlimit", "--core=0", f"--cpu={CPU_SECONDS}", f"--data={MEMORY_MIB * MIB}"]
        # ASan maps terabytes, so it has to watch its own resident size.
        if b"__asan_init" in (self.binaries / "squall").read_bytes():
            self.caps = ["prlimit", "--core=0", f"--cpu={4 * CPU_SECONDS}"]
            options = f":quarantine_size_mb=1:hard_rss_limit_mb={2 * MEMORY_MIB}"
            self.environment["ASAN_OPTIONS"] += options

    def capped(self, *words, status=0):
        return self.spawn(*self.caps, "squall", *words).finish(status)

    def assert_refused(self, cause, *words):
        with self.subTest(cause):
            job = self.capped(*words, status=2)
            self.assertRegex(job.err, cause)
            self.assertLess(len(job.err), 1000)


class Scenarios(Capped):
    def refuse(self, cause, text):
        Path("s.cfg").write_text(text)
        self.assert_refused(cause, "check", "s.cfg")

    def test_text(self):
        self.refuse("s.cfg: larger than the limit of 4MiB", "#" * (4 * MIB + 1))
        self.refuse("s.cfg:1: nested more than 32", "a = " + "(" * MIB)
        self.refuse("s.cfg:1: more than 1000 keys", repeated("k# = 1;", 200_000))
        self.refuse("s.cfg:1: more than 300000 keys", "a = (" + "1," * MIB + "1);")
        Path("s.cfg").write_bytes(gzip.compress(b"\n" * MIB) * 1000)
        self.assert_refused("larger than the limit of 4MiB", "check", "s.cfg")

    def test_includes(self):
        Path("empty").touch()
        Path("comments").write_text("# nothing\n" * 300_000)
        Path("text").write_text(f'"{"x" * MIB}",')
        self.refuse("s.cfg:1: too many includes", '@include "s.cfg"')
        self.refuse("s.cfg:1001: too many includes", '@include "empty"\n' * 1001)
        self.refuse("s.cfg:6: the included files add up", '@include "comments"\n' * 1000)
        self.refuse("with its includes", "a = (" + '@include "text"\n' * 1000)

    def test_counts(self):
        stages = repeated('{ name = "s#"; type = "link"; }', 1001, ",")
        self.refuse("more than 1000 stages", f"pipeline = ({stages});")
        self.refuse("name is 1 to 64 bytes", link(f'name = "{"n" * 65}";'))
        entries = repeated('{ at = "#s"; }', 10_001, ",")
        self.refuse("up to 10000 entries", link(f"timetable = ({entries});"))
        self.refuse("up to 100:", link(f"states = {{ {repeated('s# = {};', 101)} }};"))
        nodes = repeated('n# = "local";', 65)
        self.refuse("up to 64", LINK + f"nodes = {{ {nodes} }};")
        workloads = repeated('{ name = "w#"; type = "ping"; }', 101, ",")
        self.refuse("more than 100 workloads", LINK + f"workload = ({workloads});")
        self.refuse("1000000", LINK + 'topology = { shape = "pairs"; hosts = 1000002; };')
        sweeps = [f"--sweep=link.k{number}=1" for number in range(9)]
        self.assert_refused("more than 8 sweeps", "check", *sweeps)
        self.assert_refused("more than 100000 runs", "check", "--repeat=50001", "--sweep=seed=1,2")

    def test_rates(self):
        self.refuse("20 million packets", link('load = { rate = "100Gbit/s"; size = 64; };'))
        self.refuse("1ms", link('outage = { interval = "1us"; };'))
        self.refuse("below 1ms", link('spike = { interval = "exponential(1ns)"; };'))
        self.refuse("1ms", link('states = { a = { stay = "1ns"; }; };'))
        self.refuse("1ms", link('timetable = ({ at = 0; }); repeat = "1ns";'))

    def test_the_largest_are_taken(self):
        stages = repeated('{ name = "s#"; type = "link"; }', 1000, ",")
        entries = repeated('{ at = "#s"; rate = "1#kbit/s"; delay = "#ms"; }', 10_000, ",")
        for text in (f"pipeline = ({stages});", link(f"timetable = ({entries});")):
            Path("s.cfg").write_text(text)
            Path("stored.cfg").write_text(self.capped("check", "s.cfg", "--resolved").out)
            self.capped("check", "stored.cfg")


class Data(Capped):
    def test_files(self):
        write_sparse("big", 1024 * MIB + 1)
        self.assert_refused("big: larger than the limit of 1GiB", "check", "--uplink-trace=big")
        self.assert_refused("big: larger than the limit of 64MiB", "check", "--delay=file(big)")
        Path("line").write_bytes(gzip.compress(b"1" * MIB) * 1000)
        for words in (["check", "--uplink-trace=line"], ["replay", "line"], ["analyze", "line"]):
            self.assert_refused("line:1: this line is longer than 4 MiB", *words)
        self.assert_refused("zero byte", "check", "--uplink-trace=/dev/zero")
        Path("long").write_text("time_s,rate_kbps\n0,1\n200000000,1\n")
        self.assert_refused("over five years", "check", "--uplink-trace=long")
        Path("words").write_text("no numbers here\n" * 100_000)
        self.assert_refused("first 1000 lines", "check", "--uplink-trace=words")

    def test_too_many_lines_are_refused_before_they_fill_the_memory(self):
        Path("many").write_bytes(gzip.compress(b"1\n" * MIB) * 96)
        self.assert_refused("many: more than .* 100000000 lines", "check", "--uplink-trace=many")

    def test_a_replay_that_would_not_end(self):
        Path("far.csv").write_text("time,direction,bytes\n0,uplink,40\n50000000,uplink,40\n")
        header = struct.pack("<IHHQII", 0xA1B2C3D4, 2, 4, 0, 65535, 101)
        packet = bytes.fromhex("45000014 00000000 40fd0000 0a000001 0a000002")
        frames = (struct.pack("<4I", second, 0, 20, 20) + packet for second in (1, 50_000_000))
        Path("far.pcap").write_bytes(header + b"".join(frames))
        for keys in (
            'load = { rate = "1Gbit/s"; };',
            'load = { rate = "1bit/s"; type = "onoff"; on = "1ms"; off = "1ms"; };',
            'outage = { interval = "1ms"; length = "1ms"; };',
            'states = { a = { stay = "1ms"; }; b = { stay = "1ms"; }; };',
            'timetable = ({ at = 0; }); repeat = "1ms";',
        ):
            Path("s.cfg").write_text(link(keys))
            self.assert_refused("far.csv: by the arrival at .* limit", "replay", "s.cfg", "far.csv")
        self.assert_refused("far.pcap: by the", "replay", "s.cfg", "far.pcap", "--client=10.0.0.1")
        self.capped("replay", "--set=link.outage.interval=1h", "far.csv")

    def test_a_replay_gives_up_on_stuck_packets(self):
        Path("one.csv").write_text("time,direction,bytes\n0,uplink,500\n")
        outage = 'outage = { interval = "300ms"; length = "100ms"; data = "kept"; };'
        Path("s.cfg").write_text(f'pipeline = ({{ type = "gprs"; {outage} }});')
        self.assertIn("1 in flight", self.capped("replay", "s.cfg", "one.csv", "--out=run").err)
        self.assertLess(Path("run/local.sqlog").stat().st_size, 16 * MIB)

    def test_an_export_that_would_fill_the_disk(self):
        Path("far.csv").write_text("time,direction,bytes\n0,uplink,40\n86400,uplink,40\n")
        Path("s.cfg").write_text(
            link('rate = "1kbit/s"; timetable = ({ at = "1s"; rate = "1Gbit/s"; });')
        )
        for scenario in ("--rate=1Gbit/s", "s.cfg"):
            self.capped("replay", scenario, "far.csv")
            self.assert_refused(r"7.2e\+09 lines", "export", "--format=mahimahi")

    def test_csv_rows_keep_their_order_behind_a_slow_packet_in_fixed_memory(self):
        self.environment["ASAN_OPTIONS"] += ":quarantine_size_mb=1"
        peaks = []
        for count in (70_000, 300_000):
            with open("in.csv", "w") as file:
                file.write("time,direction,bytes\n")
                ways = ["uplink", *["downlink"] * 49_999]
                file.writelines(f"{n}e-3,{ways[n % 50_000]},40\n" for n in range(count))
            self.squall("replay", "--set=link.uplink.delay=1h", "in.csv")
            job = self.spawn("squall", "export", stdin=subprocess.DEVNULL)
            peaks.append(os.wait4(job.process.pid, 0)[2].ru_maxrss)
        self.assertLess(peaks[1] - peaks[0], 10_000)
        rows = [line.split(",") for line in job.out.splitlines()[1:]]
        self.assert_same_series([int(row[0]) for row in rows], list(range(count)))
        slow = [row[4:6] for row in rows[::50_000]]
        self.assertEqual(slow, [[f"{3600 + 50 * n}.000000000", "delivered"] for n in range(6)])


class Folders(Capped):
    def test_json(self):
        shutil.copytree(SOURCE / "tests/samples/1/experiment", "all")
        run = Path("all/point-1/run-1")
        for cause, text in (
            ("larger than the limit of 16MiB", " " * (16 * MIB + 1)),
            ("more than the limit of 500000 values", "[" + "{},\n" * 3 * MIB + "{}]"),
            ("maximum parsing depth", "[" * 100_000),
        ):
            (run / "run.json").write_text(text)
            Path("all/experiment.json").write_text(text)
            self.assert_refused("experiment.json.*" + cause, "analyze", "all")
            self.assert_refused("run.json.*" + cause, "collect", run)
            self.assertIn(cause, self.capped("analyze", run).out)
        (run / "run.json").write_text(json.dumps({"nodes": [{}] * 50_000, "hops": [{}] * 50_000}))
        self.assert_refused("more nodes or hops", "collect", run)
        sweep = {"name": "a", "values": ["1"]}
        for plan in ({"repetitions": 100_001}, {"sweeps": [sweep] * 9}, {"retries": 101}):
            whole = {"repetitions": 1, "sweeps": [], **plan}
            Path("all/experiment.json").write_text(json.dumps(whole))
            self.assert_refused("no sound plan", "analyze", "all")
