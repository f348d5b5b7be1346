"""The page of `squall report`: its structure, its escaping, and what it does with bad input."""

import json
import os
import random
import re
import shutil
import zlib
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

from plots import TCP_HEADER, PlotCase, write_arrivals, write_upload
from support import TOLERANT, Case, LiveCase, eventually, system

LINK = '{ type = "link"; rate = "1Mbit/s"; delay = "10ms"; }'
HOSTILE = "</svg><script>x('&lt;\"%s%n')</script>/"


class Page(HTMLParser):
    """Refuses tags that do not nest. Text is kept by the ids of the elements around it."""

    def __init__(self, html):
        super().__init__()
        self.open, self.tags, self.ids, self.links, self.text = [], set(), [], [], {}
        self.feed(html)
        assert not self.open, self.open

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        if "id" in attributes:
            self.ids.append(attributes["id"])
        for name, value in attributes.items():
            self.links += [value] * name.endswith(("href", "src"))
            self.links += re.findall(r"url\((.*?)\)", value or "")
        if tag not in ("meta", "br"):
            self.open.append((tag, attributes.get("id")))

    def handle_endtag(self, tag):
        assert self.open.pop()[0] == tag, tag

    def handle_data(self, data):
        for _, name in self.open:
            if name and data.strip():
                self.text[name] = self.text.get(name, "") + data.strip() + "|"

    def plots(self):
        return [name.removeprefix("plot-") for name in self.ids if name.startswith("plot-")]


class ReportCase(PlotCase):
    def page(self, run="run"):
        page = Page(self.squall("report", run, "-o", "-").out)
        self.assertEqual(page.ids[0], "verdict")
        self.assertEqual(len(page.ids), len(set(page.ids)))
        self.assertLessEqual(set(page.links), {"#" + name for name in page.ids})
        self.assertFalse(page.tags & {"script", "link", "img", "iframe"})
        return page


class Report(ReportCase):
    def test_page_and_files(self):
        write_upload()
        self.replay(LINK)
        page = self.page()
        sections = ["verdict", "network", "totals", "plots", "stages", "flows", "run", "scenario"]
        self.assertEqual([name for name in page.ids if name in sections], sections)
        self.assertIn("Valid", page.text["verdict"])
        self.assertRegex(page.text["network"], r"^Network\|Node local\|client\|link\|.*\|server\|")
        self.assertIn("|Packets in|6|3|Delivered|6|3|", page.text["totals"])
        self.assertRegex(page.text["stages"], r"link, uplink\|6\|0\|[^|]*\|1 Mbit/s\|.*\|10 ms\|")
        self.assertIn("tcp 10.1.0.2:4000 → 192.0.2.7:80|uplink|3 kB|", page.text["flows"])
        names = ["throughput-uplink", "throughput-downlink", "delay", "delay-distribution"]
        self.assertEqual(page.plots(), [*names, "tcp-sequence"])
        self.assertGreater(len(page.links), 100)
        self.assertIn("Queue length|— No packet had to wait.", page.text["not-plotted"])
        self.assertIn("log.tcp_interval", page.text["not-plotted"])

        Path("victim").write_text("mine")
        os.symlink("../victim", "run/report.html")
        self.assertRegex(self.squall("report").err, r"^squall: wrote .*run/report.html\n$")
        self.assertEqual(Page(Path("run/report.html").read_text()).ids, page.ids)
        self.assertEqual(Path("victim").read_text(), "mine")
        for ending, start in {"svg": b"<?xml", "pdf": b"%PDF-", "png": b"\x89PNG\r"}.items():
            self.squall("report", "-o", "/dev/null", "--plots", f"a/{ending}", "--format", ending)
            found = {file.name: file.read_bytes()[:5] for file in Path("a", ending).iterdir()}
            self.assertEqual(found, {f"{name}.{ending}": start for name in page.plots()})

    def test_names_stay_text(self):
        write_arrivals([(0, "uplink", 1000)] * 3)
        quoted = json.dumps(HOSTILE)
        top = f"description = {quoted};"
        self.replay(f'{{ name = {quoted}; type = "gprs"; }}', top=top, out="<b>run")
        manifest = json.loads(Path("<b>run/run.json").read_text())
        manifest.update(notes=[HOSTILE], command=[HOSTILE, 7], started={}, server="a\u202e\x1b")
        Path("<b>run/run.json").write_text(json.dumps(manifest))
        page = self.page("<b>run")
        for part in ("network", "plot-radio-1-uplink", "run"):
            self.assertIn(HOSTILE, page.text[part])
        self.assertIn("|a\ufffd\ufffd|", page.text["run"])
        self.assertIn("<script>", page.text["scenario"])
        self.squall("report", "<b>run", "--plots", "out")
        self.assertEqual({file.stem for file in Path("out").iterdir()}, set(page.plots()))
        for file in Path("out").iterdir():
            self.assertFalse(ElementTree.parse(file).findall(".//{*}script"))

    def test_nothing_to_show(self):
        write_arrivals([(0, "uplink", 1000)])
        self.replay(LINK, "--set=log.level=totals")
        page = self.page()
        self.assertEqual(page.plots(), [])
        self.assertIn("log.level=packets", page.text["not-plotted"])
        self.replay(LINK, "--set=link.loss=100%", out="lost")
        self.assertIn("No packet was delivered", self.page("lost").text["not-plotted"])

    def test_damage(self):
        write_upload()
        self.replay(LINK)
        Path("run/client.tcp.csv").write_text(TCP_HEADER + "0.2,4000,80,1e400,,1e300,0,0\n")
        os.mkfifo("run/server.tcp.csv")
        log = Path("run/local.sqlog")
        log.write_bytes(log.read_bytes()[:-40])
        page = self.page()
        self.assertRegex(page.text["verdict"], "Incomplete.*local.sqlog is cut off")
        self.assertIn("Part of the log is missing", page.text["plot-delay"])
        manifest = Path("run/run.json").read_text()
        for number in ("-9223372036854775807", "9223372036854775807"):
            huge = re.sub(r'(?<!"format": )(?<=: )\d+(?=,?\n)', number, manifest)
            Path("run/run.json").write_text(huge)
            self.assertIn("Incomplete", self.page().text["verdict"])
        for name in ("local.sqlog", "run.json", "client.tcp.csv"):
            Path("run", name).write_bytes(random.Random(1).randbytes(3000))
        self.assertIn("Incomplete", self.page().text["verdict"])
        Path("run/scenario.cfg").write_text("pipeline = (")
        self.assertIn("scenario.cfg", self.squall("report", "run", status=2).err)

    def test_nonsense_with_a_good_checksum(self):
        write_upload()
        keys = 'bler = "20%"; outage = { interval = "2s"; length = "50ms"; data = "kept"; };'
        self.replay(f'{{ type = "gprs"; {keys} }}', "--set=log.level=blocks")
        log = Path("run/local.sqlog")
        whole = log.read_bytes()
        end = 20 + int.from_bytes(whole[12:16], "little")
        draw = random.Random(1)
        for _ in range(5):
            records = bytearray(whole[20:end])
            for at in draw.sample(range(len(records)), 8):
                records[at] ^= 1 << draw.randrange(8)
            checksum = zlib.crc32(records).to_bytes(4, "little")
            log.write_bytes(whole[:16] + checksum + records + whole[end:])
            self.assertEqual(self.page().ids[-1], "scenario")

    def test_bad_usage(self):
        write_arrivals([(0, "uplink", 1000)])
        self.replay(LINK)
        for words, status, cause in [
            (["nowhere"], 2, "no such run"),
            (["--format=png"], 2, "--plots"),
            (["--plots=a", "--format=gif"], 2, "--format gif: expected svg, pdf or png"),
            (["-o", "no/page.html"], 2, "cannot write no/page.html"),
            (["-o", "/dev/full"], 1, "No space left"),
            (["-o", "/dev/null", "--plots", "arrivals"], 2, "cannot make arrivals"),
        ]:
            self.assertIn(cause, self.squall("report", *words, status=status).err)
        self.assertFalse(Path("run/report.html").exists())

    def test_an_older_page_outlives_a_full_disk_and_is_otherwise_replaced(self):
        write_arrivals([(0, "uplink", 1000)])
        self.replay(LINK)
        Path("small").mkdir()
        system("mount", "-t", "tmpfs", "-o", "nr_blocks=1", "tmpfs", "small")
        self.addCleanup(system, "umount", Path("small").resolve())
        Path("small/page").write_text("older")
        self.assertIn("No space left", self.squall("report", "-o", "small/page", status=1).err)
        self.assertEqual(Path("small/page").read_text(), "older")
        Path("page").write_text("older" * 1_000_000)
        self.squall("report", "-o", "page")
        self.assertEqual(Path("page").read_text(), self.squall("report", "-o", "-").out)


class LiveReport(ReportCase, LiveCase):
    def test_experiment(self):
        workload = 'workload = { type = "bulk"; size = "10kB"; };'
        sweep = f'{{ name = {json.dumps(HOSTILE)}; key = "link.delay"; values = ["1ms", "5ms"]; }}'
        experiment = f"experiment = {{ repetitions = 2; parallel = 4; sweep = ({sweep}); }};"
        Path("test.cfg").write_text(f"pipeline = ({LINK}); {workload} {experiment}")
        self.squall("run", "test.cfg", TOLERANT, "--out=all")
        run = self.page("all/point-1/run-1")
        self.assertIn("|Bytes|10 kB|", run.text["workloads"])
        self.assertIn("lateness", run.plots())

        result = Path("all/point-2/run-1/result.json")
        changed = {**json.loads(result.read_text()), "status": "suspect", "reasons": [HOSTILE]}
        result.write_text(json.dumps(changed))
        page = self.page("all")
        self.assertIn("3 of 4 runs are valid", page.text["verdict"])
        self.assertIn(f"point-2/run-1|({HOSTILE}=5ms) is suspect: {HOSTILE}|", page.text["verdict"])
        self.assertEqual(page.plots()[0], "1-bulk-goodput_bps")
        self.assertIn("Bytes|— It is 10 kB in every valid run.", page.text["not-plotted"])
        self.assertIn("|1ms|2 of 2|10 kB|± 0 B|10 kB|5ms|1 of 2|10 kB|–|", page.text["results"])


class Diagram(ReportCase):
    def simulate(self, shape, hosts):
        Path("s.cfg").write_text(
            f"""pipeline = ({LINK}); topology = {{ shape = "{shape}"; hosts = {hosts}; }};
            time = "virtual"; workload = {{ type = "ping"; count = 1; }};"""
        )
        self.squall("run", "s.cfg", f"--out={shape}")
        return self.page(shape).text["network"]

    def test_topologies(self):
        self.assertRegex(self.simulate("pairs", 6), r"client\|× 3\|.*server\|× 3\|.*of its own")
        self.assertRegex(self.simulate("dumbbell", 4), r"client\|× 2\|.*share one link")
        self.assertRegex(
            self.simulate("chain", 5), r"lwIP host\|link\|.*\|× 3\|a host that forwards"
        )
        write_arrivals([(0, "uplink", 1000)])
        self.squall("replay", "s.cfg", "arrivals", "--out=replayed")
        self.assertNotRegex(self.page("replayed").text["network"], "lwIP|chain|×")

    def test_a_proxy_is_shown_and_compared(self):
        for port in ("7000", "7001"):
            job = self.start("proxy", "3g", "--listen=8000", f"--to={port}", f"--out={port}")
            eventually(lambda: "listening on" in job.err, "the proxy")
            self.squall("stop", port)
            job.finish()
        page = self.page("7000")
        self.assertRegex(page.text["network"], "at 127.0.0.1:8000.*on to 127.0.0.1:7000")
        self.assertIn("Proxy|TCP from 127.0.0.1:8000 to 127.0.0.1:7000", page.text["run"])
        self.assertRegex(self.squall("compare", "7000", "7001").out, r"\(proxy\).*:7000.*:7001")


class Programs(Case):
    def test_only_the_report_loads_cairo(self):
        for program in ("squall", "squall-node"):
            libraries = self.spawn("ldd", self.binaries / program).finish().out
            self.assertIn("libglib", libraries)
            self.assertNotRegex(libraries, "cairo|pango")

    def test_report_says_what_is_missing(self):
        shutil.copy(self.binaries / "squall", ".")
        self.environment["PATH"] = "/nowhere"
        self.assertIn("Cairo and Pango", self.spawn("./squall", "report").finish(1).err)
