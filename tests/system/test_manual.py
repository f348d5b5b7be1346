"""Runs the manual's examples and the shipped scenarios, and follows its links."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from support import SOURCE, TOLERANT, Case, LiveCase, eventually, metrics, system

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
# Other tests have these, or they need programs that are not ours, or they only show a form.
NOT_RUN = re.compile(
    r"^scripts/|^tests/|^make|policer|five.csv|^squall-gui|mm-\w+-graph|lab1|guest-kernel --source|\.\.\.|\[[A-Z-]"
)
ANY_LINK = 'pipeline = ({ name = "radio"; type = "gprs"; });\n'
SHIMS = {
    "sudo": 'exec "$@"',
    "my-test": "true",
    "mpirun": 'exec /usr/bin/mpirun --allow-run-as-root --oversubscribe --mca btl self,vader "$@"',
}
# So that an example which takes minutes still goes through all its steps here.
SHORTER = {
    "squall run first.cfg --out": "squall run first.cfg --set workload.size=2kB --out",
    "many-hosts.cfg": "many-hosts.cfg --set topology.hosts=20",
}
# One that is still going after this long is ended, once its run is seen to have started.
SECONDS_TO_FINISH = 2


def blocks(page):
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())


def commands(page):
    for language, text in blocks(page):
        if language in ("sh", "console") or (not language and text.startswith("squall ")):
            for line in text.replace("\\\n", " ").splitlines():
                line = re.sub(r"(^|\s+)#.*", "", line)
                if language == "console":
                    line = line[2:] if line.startswith("$ ") else ""
                if line and "─" not in text and not NOT_RUN.search(line):
                    yield line


def scenarios(page):
    """Each scenario or part of one, made whole."""
    for language, text in blocks(page):
        for part in [] if language else text.split("\n\n"):
            body = re.sub(r"(?m)#.*", "", part).strip()
            if body.startswith("{ ") and "type =" in body:
                yield f"pipeline = ({body});"
            elif body.startswith("queue = "):
                yield f'pipeline = ({{ type = "link"; rate = "1Mbit/s"; {body} }});'
            elif re.match(r"\w+ = .*;$", body, re.S):
                workload = 'workload = { type = "bulk"; };' * ("workload" not in body)
                yield ANY_LINK * ("pipeline" not in body) + body + workload


class Examples(LiveCase):
    def furnish(self):
        """The files, servers and devices that the examples speak of."""
        Path("bin").mkdir()
        for name, line in SHIMS.items():
            Path("bin", name).write_text(f"#!/bin/sh\n{line}\n")
            Path("bin", name).chmod(0o755)
        self.environment["PATH"] = f"{os.getcwd()}/bin:{self.environment['PATH']}"
        self.environment["ASAN_OPTIONS"] += ":detect_leaks=0"
        shutil.copy("bin/my-test", ".")
        Path("squall").symlink_to(self.binaries / "squall")
        shutil.copytree(SOURCE / "configs", "configs")
        shutil.copy("configs/examples/two-hops.cfg", ".")
        for name in ("logs/sample", "RUN"):
            shutil.copytree(SOURCE / "logs/sample", name)
        system("chmod", "-R", "u+w", ".")
        Path("first.cfg").write_text(next(scenarios(SOURCE / "docs/first-experiment.md")))
        Path("big.bin").write_bytes(bytes(20_000))
        for name in ("lte.down", "lte.up", "starlink.txt"):
            Path(name).write_text("1\n2\n3\n")
        Path("drive.csv").write_text("time,DL_bitrate\n0,1000\n1,2000\n")
        Path("arrivals.csv").write_text("time,direction,bytes\n0,uplink,1500\n")
        Path("uplink.log").write_text(
            "# mahimahi mm-link (Uplink)\n# base timestamp: 0\n1 + 1500\n2 # 1504\n2 - 1500 1\n"
        )
        if (self.binaries / "guest-kernel-1").exists():
            cache = self.folder / "home/.cache/squall"
            cache.mkdir(parents=True)
            (cache / "guest-kernel-1").symlink_to(self.binaries / "guest-kernel-1")

    def add_surroundings(self, page):
        text = page.read_text()
        if "example.org" in text:
            self.add_address("192.0.2.80")
            self.cover("/etc/hosts", "192.0.2.80 example.org\n127.0.0.1 localhost\n")
            self.services.append(self.spawn(sys.executable, "-um", "http.server", "80"))
            self.services[-1].await_output("Serving")
        if "eth1" in text:
            for device in ("eth1 up type veth peer eth2", "br0 up type bridge"):
                system("ip", "link", "add", *device.split())
            system("ip", "link", "set", "eth2", "up")
        if "squall set radio" in text:
            self.services.append(self.start("run", "gprs", "--", "sleep", "1000"))
            eventually(self.runs, "a run")
        if "laptop.pcapng" in text:
            addresses = ["--set=client.address=192.168.1.20", "--set=capture=packets"]
            self.squall("run", "--time=virtual", "--set=workload.size=1kB", *addresses)
            capture = self.squall("export", "--format=pcap").out
            Path("laptop.pcapng").write_bytes(capture.encode(errors="surrogateescape"))

    def runs(self):
        return json.loads(self.squall("status", "--json").out)["runs"]

    def lacks_something_for(self, line):
        needs = {"report": "squall-report", "mpirun": "squall-mpi", "guest": "guest-kernel-1"}
        return any(
            word in line and not (self.binaries / name).exists() for word, name in needs.items()
        )

    def carry_out(self, line):
        for long, short in SHORTER.items():
            line = line.replace(long, short)
        job = self.spawn("bash", "-eo", "pipefail", "-c", line, stdin=subprocess.DEVNULL)
        is_real = re.search("squall (run|proxy)", line) and "virtual" not in line
        with contextlib.suppress(subprocess.TimeoutExpired):
            job.process.wait(SECONDS_TO_FINISH)
        if is_real and "--out" not in line and "many-hosts" not in line:
            eventually(lambda: job.process.poll() is not None or self.runs(), f"a run of {line}")
            if job.process.poll() is None:
                os.killpg(job.process.pid, signal.SIGTERM)
                job.finish(None)
                eventually(lambda: not self.runs(), "it to end")
                return
        job.finish()

    def follow(self, page):
        self.services = []
        self.furnish()
        self.add_surroundings(page)
        for text in scenarios(page):
            Path("example.cfg").write_text(text + "\n")
            self.squall("check", "example.cfg")
        for line in commands(page):
            if not self.lacks_something_for(line):
                self.carry_out(line)
        for job in self.services:
            job.process.terminate()

    def test_every_example_scenario_starts(self):
        self.furnish()
        examples = sorted(Path("configs/examples").glob("*.cfg"))
        self.assertGreaterEqual(len(examples), 6)
        for example in examples:
            has_workload = "workload" in example.read_text()
            ping = "--server true -- ping -c 1 server" * (not has_workload)
            self.carry_out(f"squall run {example} {TOLERANT} {ping}")


for each in PAGES:
    if any(commands(each)) or any(scenarios(each)):
        name = "test_" + each.stem.lower().replace("-", "_")
        setattr(Examples, name, lambda self, page=each: self.follow(page))


class Manual(Case):
    def test_every_preset_carries_a_download(self):
        presets = sorted((SOURCE / "configs/presets").glob("*.cfg"))
        self.assertGreaterEqual(len(presets), 19)
        for preset in presets:
            self.squall("run", preset.stem, "--time=virtual", "--set=workload.size=20kB")
            self.assertEqual(metrics(self.analyze())["bulk.bytes"], 20_000)

    def test_links_lead_somewhere_and_the_readme_to_every_page(self):
        def anchors(page):
            titles = re.findall(r"(?m)^#+ (.*)", page.read_text())
            return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

        for page in PAGES:
            for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
                target = page.parent / name if name else page
                self.assertTrue(target.exists(), f"{page.name} links to {name}")
                self.assertTrue(
                    not anchor or anchor in anchors(target), f"{page.name}: {name}#{anchor}"
                )
            self.assertTrue(page == PAGES[0] or f"(docs/{page.name}" in PAGES[0].read_text(), page)

    def test_the_man_page_and_completion_know_every_command(self):
        def complete(*words):
            script = f"""
                . {SOURCE}/configs/system/completion/squall
                COMP_WORDS=(squall "$@") COMP_CWORD=$#
                _squall squall "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
                printf '%s\\n' "${{COMPREPLY[@]}}"
                """
            return self.spawn("bash", "-c", script, "bash", *words).finish().out.split()

        names = [name for name in complete("") if not name.startswith("-")]
        self.assertLessEqual({"run", "proxy", "guest-kernel", "reference"}, set(names))
        page = (SOURCE / "docs/man/squall.1").read_text().replace("\\-", "-")
        for name in names:
            self.assertRegex(page.partition(".SH DESCRIPTION")[0], rf"\b{name}\b")
        self.assertEqual(complete("run", "gprs-p"), ["gprs-poor"])
        self.assertEqual(complete("proxy", "--li"), ["--listen"])
        self.assertEqual(complete("run", "--set", "client.sta"), ["client.stack="])
        for form in complete("export", "--format", ""):
            self.assertNotIn("unknown", self.squall("export", f"--format={form}", status=None).err)
