"""Drives the real window under Xvfb, finding its widgets by their accessible names."""

import contextlib
import importlib
import os
import re
import shutil
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lab import LabCase
from support import LiveCase, descendants, eventually, process_named

SCENARIO = """# Two nodes.
nodes = { edge = "local"; core = "local"; };
timing = { tolerance = "1h"; };
pipeline = (
  { name = "access"; type = "link"; node = "edge"; rate = "8Mbit/s"; delay = "10ms"; },
  { name = "wan"; type = "link"; node = "core"; delay = "40ms";
    timetable = ( { at = "1h"; loss = "1%"; } ); }
);
workload = { type = "bulk"; duration = "10min"; };
"""


class WindowCase(LiveCase):
    def open_window(self, *operands: str) -> None:
        program = Path(os.environ["SQUALL_TEST_BUILD"], "squall-gui")
        if not program.exists():
            self.skipTest("squall-gui was not built")
        screen = self.spawn(
            *"Xvfb -displayfd 1 -screen 0 1280x720x24 -nolisten unix -nolock".split()
        )
        screen.await_output("\n")
        self.environment["DISPLAY"] = ":" + screen.out.strip()
        bus = self.spawn(
            "dbus-daemon",
            "--config-file=/usr/share/defaults/at-spi2/accessibility.conf",
            f"--address=unix:path={self.folder}/bus",
            "--print-address",
        )
        bus.await_output("\n")
        os.environ["AT_SPI_BUS_ADDRESS"] = self.environment["AT_SPI_BUS_ADDRESS"] = bus.out.strip()
        self.spawn("/usr/libexec/at-spi2-registryd")
        self.environment |= {"GSETTINGS_BACKEND": "memory", "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
        leaks = f"ASAN_OPTIONS={self.environment['ASAN_OPTIONS']}:detect_leaks=0"
        self.window = self.spawn("env", "G_DEBUG=fatal-criticals", leaks, program, *operands)
        importlib.import_module("gi").require_version("Atspi", "2.0")
        self.atspi = importlib.import_module("gi.repository.Atspi")

    def tearDown(self) -> None:
        for job in reversed(self.jobs):
            if job.process.poll() is None:
                os.killpg(job.process.pid, signal.SIGTERM)
                job.process.wait()
        # Only the window's warnings count, not those of the desktop's services.
        self.jobs = [job for job in self.jobs if "registryd" not in str(job.words[-1])]
        super().tearDown()

    def shown_below(self, parent: Any) -> Iterator[Any]:
        for index in range(parent.get_child_count()):
            child = parent.get_child_at_index(index)
            if not child:
                continue
            role = child.get_role_name()
            if role in ("application", "page tab") or self.has_state(child, "SHOWING"):
                yield child
                if role != "table":
                    yield from self.shown_below(child)

    def has_state(self, widget: Any, state: str) -> bool:
        return bool(widget.get_state_set().contains(getattr(self.atspi.StateType, state)))

    def find(self, name: str, role: str = "label") -> Any:
        def look() -> list[Any]:
            self.assertIsNone(self.window.process.poll(), self.window)
            try:
                for widget in self.shown_below(self.atspi.get_desktop(0)):
                    if role in widget.get_role_name() and re.search(name, widget.get_name() or ""):
                        return [widget] if self.has_state(widget, "SENSITIVE") else []
            except RuntimeError:  # a widget went away meanwhile
                pass
            return []

        return eventually(look, f"the {role} {name!r}")[0]

    def press(self, name: str) -> None:
        self.find(f"^{name}$", "button").do_action(0)

    def type_keys(self, keys: str) -> None:
        """With no window manager, keys go to the window under the pointer."""
        self.spawn("xdotool", "mousemove", "300", "70", "key", keys).finish()

    def scroll_to(self, name: str) -> None:
        def is_in_sight() -> bool:
            with contextlib.suppress(RuntimeError):
                if self.within(self.atspi.get_desktop(0), "text", name):
                    return True
            self.spawn(*"xdotool mousemove 60 500 click --repeat 2 --delay 20 5".split()).finish()
            return False

        eventually(is_in_sight, f"{name!r} to come into sight")

    def fill(self, name: str, text: str) -> None:
        self.find(f"^{name}$", "text").set_text_contents(text)

    def click(self, name: str) -> None:
        """For a button that opens a dialog, during which a press would not return."""
        self.click_on(self.find(f"^{name}$", "button"))

    def click_on(self, widget: Any) -> None:
        box = widget.get_extents(0)
        self.spawn("xdotool", "mousemove", str(box.x + 9), str(box.y + 9), "click", "1").finish()

    def name_file(self, title: str, file: str) -> None:
        chooser = self.find(title, "file chooser")
        name = next(w for w in self.shown_below(chooser) if w.get_role_name() == "text")
        name.set_text_contents(str(Path(file).absolute()))
        next(w for w in self.shown_below(chooser) if w.get_name() == "Save").do_action(0)

    def save_as(self, title: str, file: str) -> None:
        self.name_file(title, file)
        eventually(Path(file).exists, file)

    def within(self, parent: Any, role: str, name: str = "") -> list[Any]:
        found = (w for w in self.shown_below(parent) if w.get_role_name() == role)
        return [w for w in found if not name or w.get_name() == name]

    def press_in_alert(self, name: str) -> None:
        self.within(self.find("", "alert"), "push button", name)[0].do_action(0)

    def open_tab(self, name: str) -> None:
        tab = self.find(f"^{name}$", "page tab")
        tab.get_parent().select_child(tab.get_index_in_parent())


class Window(WindowCase):
    def test_preset_is_edited_saved_run_on_two_nodes_changed_and_read(self) -> None:
        self.open_window()
        self.press("gprs")
        self.fill("Delay, uplink", "50")
        self.find('"50"')
        self.fill("Delay, uplink", "50ms")
        self.find("End to end: .* 140 ms round trip")
        self.press("Add link")
        self.find("^Rate, uplink$", "text")
        self.press("Nodes")
        self.fill("Node name", "core")
        self.press("Add Node")
        self.find("A process on this PC")
        self.press("Design")
        self.fill("Node, uplink", "core")
        self.find("^core$")

        self.type_keys("ctrl+s")
        self.save_as("Save the Scenario", "mine.cfg")
        self.assertIn("link (link) on node core", self.squall("check", "mine.cfg").out)

        self.press("Start")
        self.find("^Running for [1-9]")
        self.fill("Delay", "300ms")
        self.press("Apply")
        self.find("^Set radio.delay=300ms")
        self.press("Stop")
        self.press("Show Result")
        self.find("^The run is ")
        self.open_tab("Events")
        self.fill("Filter", "set uplink")
        self.find("^1 events")
        analysis = self.analyze()
        self.assertEqual(analysis["changes"], ["radio.delay=300ms"])
        self.assertEqual({node["name"] for node in analysis["nodes"]}, {"local", "core"})

    def test_killed_node_is_a_message(self) -> None:
        Path("two.cfg").write_text(SCENARIO)
        self.open_window("two.cfg")
        self.press("Start")
        self.find("^Running for")
        os.kill(
            max(p for p, name in descendants().items() if name == "squall-node"), signal.SIGKILL
        )
        self.find("^Finished: incomplete")
        self.find("node (edge|core)")
        self.press("Show Result")
        self.find("^The run is incomplete")

    def test_undone_edit_saves_the_same_scenario_after_a_warning(self) -> None:
        Path("two.cfg").write_text(SCENARIO + "seed = 7; # lucky\n")
        shutil.copy("two.cfg", "before.cfg")
        self.open_window("two.cfg")
        self.press("Remove the stage")
        self.find("End to end: unlimited")
        self.press("Undo")
        self.find("End to end: 8 Mbit/s")
        self.type_keys("ctrl+s")
        self.press("Save Anyway")
        eventually(lambda: "lucky" not in Path("two.cfg").read_text(), "the file")
        self.assertTrue(Path("two.cfg").read_text().startswith("# Two nodes.\n"))
        before, after = (
            self.squall("check", "--resolved", f).out for f in ("before.cfg", "two.cfg")
        )
        self.assertEqual(before, after)

    def test_nodes_say_why_they_cannot_be_used(self) -> None:
        self.squall("keygen", "lab.key")
        self.environment["SQUALL_KEY"] = "lab.key"
        node = self.spawn("squall-node", "--listen", "127.0.0.1:7400", "--key", "lab.key")
        node.await_output("listening on")
        self.open_window("lte")
        self.press("Nodes")
        for name, port in (("alive", 7400), ("dead", 7401)):
            self.fill("Node name", name)
            self.fill("Node address", f"127.0.0.1:{port}")
            self.press("Add Node")
        self.find("^Reachable, and free.*\nClock: .*\nchrony: ")
        self.find("^Not reachable: nothing listens")

    def test_path_typed_quickly_into_a_chooser_is_whole(self) -> None:
        self.open_window("lte")
        self.press("Nodes")
        self.click("Choose Key…")
        chooser = self.find("Choose the Lab Key", "file chooser")
        box = chooser.get_extents(0)
        middle = (str(box.x + box.width // 2), str(box.y + box.height // 2))
        self.spawn("xdotool", "mousemove", *middle, "type", "--delay=0", "/0123456789").finish()
        text_of = self.atspi.Text.get_text
        eventually(
            lambda: "/0123456789" in [text_of(w, 0, -1) for w in self.within(chooser, "text")],
            "the path",
        )

    def test_experiment_runs_a_command_at_each_point(self) -> None:
        self.open_window("lte")
        self.open_tab("Experiment")
        self.press("Add Sweep")
        self.find("An experiment of 2 runs")
        self.press("Run")
        self.fill("Client command", "echo hello")
        self.press("Start")
        self.press("Show Result")
        self.find("^An experiment$")
        outputs = self.folder.glob("state/squall/logs/*/point-*/run-1/client.*.txt")
        self.assertEqual([path.read_text() for path in outputs], ["hello\n"] * 2)

    def test_command_line_takes_the_experiment_that_the_window_saves(self) -> None:
        Path("s.cfg").write_text('pipeline = ( { type = "link"; } );')
        self.open_window("s.cfg")
        self.open_tab("Experiment")
        self.fill("Repetitions", "3")
        self.find("An experiment of 3 runs")
        self.type_keys("ctrl+s")
        eventually(lambda: "repetitions" in Path("s.cfg").read_text(), "the file")
        self.assertRegex(self.squall("check", "s.cfg").out, "Workload bulk: .*20 s")
        self.open_tab("Workloads")
        self.press("Remove")
        self.find("^an experiment needs a workload")

    def test_stored_run_is_exported(self) -> None:
        Path("arrivals.csv").write_text("time,direction,bytes\n0,uplink,100\n1,uplink,200\n")
        self.squall("replay", "lte", "arrivals.csv", "--out", "stored")
        self.open_window("stored")
        self.click("CSV…")
        self.save_as("Export", "packets.csv")
        self.find("^Done")
        self.assertEqual(Path("packets.csv").read_text(), self.squall("export", "stored").out)
        self.open_tab("Plots")
        self.find("throughput", "drawing area")
        self.click("Save Plot…")
        self.save_as("Save as SVG", "plot.pdf")
        eventually(lambda: Path("plot.pdf").read_bytes().startswith(b"%PDF"), "a PDF")

    def test_failed_export_leaves_the_folder_as_it_was(self) -> None:
        Path("arrivals.csv").write_text("time,direction,bytes\n0,uplink,100\n")
        self.squall("replay", "lte", "arrivals.csv", "--out", "stored")
        Path("old").write_text("precious")
        Path("old").chmod(0o600)
        before = sorted(os.listdir())
        self.open_window("stored")
        self.click("pcap…")
        self.name_file("Export", "new.pcap")
        self.find("^Failed.*capture")
        self.assertEqual(sorted(os.listdir()), before)
        for button, answer in (("Report…", "^Done"), ("pcap…", "^Failed")):
            self.click(button)
            self.name_file("Export", "old")
            self.press("Replace")
            self.find(answer)
            self.assertTrue(Path("old").read_text().lower().startswith("<!doctype html"))
            self.assertEqual(Path("old").stat().st_mode & 0o777, 0o600)
            self.assertEqual(sorted(os.listdir()), before)

    def test_simulated_run_opens_and_is_exported_to_pcap(self) -> None:
        Path("s.cfg").write_text(
            """time = "virtual"; capture = "packets";
            pipeline = ( { type = "link"; delay = "10ms"; } );
            workload = { type = "ping"; count = 3; };"""
        )
        self.open_window("s.cfg")
        self.press("Start")
        self.find("^Finished: valid")
        self.press("Show Result")
        self.find("^The run is valid")
        self.click("pcap…")
        self.save_as("Export", "s.pcap")
        self.find("^Done")
        expected = self.squall("export", "--format=pcap").out.encode(errors="surrogateescape")
        self.assertEqual(Path("s.pcap").read_bytes(), expected)

    def test_stages_are_rewritten_reordered_and_saved_elsewhere_with_their_trace(self) -> None:
        Path("cell.down").write_text("1\n2\n")
        Path("other").mkdir()
        Path("s.cfg").write_text('pipeline = ( { type = "link"; } );')
        self.open_window("s.cfg")
        self.open_tab("Text")
        self.fill("Scenario text", "pipeline = (")
        self.click("Apply Text")
        self.find("^The text cannot be read")
        self.press_in_alert("Close")
        self.fill(
            "Scenario text",
            """pipeline = ( { name = "a"; type = "link"; downlink = { trace = "cell.down"; }; },
            { name = "b"; type = "link"; }, { name = "c"; type = "link"; } );
            client = { kernel = "auto"; }; server = { kernel = "linux"; };""",
        )
        self.press("Apply Text")
        self.find("^c$", "button")
        self.open_tab("Stage")
        self.press("Move towards the server")
        self.press("c")
        self.press("Move towards the client")
        self.type_keys("alt+v")
        self.scroll_to("Rate interval, uplink")
        self.fill("Rate interval, uplink", "3s")
        self.type_keys("ctrl+shift+s")
        self.save_as("Save the Scenario", "other/s.cfg")
        text = Path("other/s.cfg").read_text()
        self.assertEqual(re.findall(r'name = "(.)"', text), ["b", "c", "a"])
        self.assertRegex(text, r'(?s)"c".*interval = "3s".*"a"')
        self.assertIn(f'"{Path("cell.down").absolute()}"', text)
        self.assertEqual(re.findall(r'kernel = "(.*?)"', text), ["auto", f"{Path.cwd()}/linux"])
        self.squall("check", "other/s.cfg")

    def test_changes_are_discarded_only_after_a_question(self) -> None:
        Path("two.cfg").write_text(SCENARIO)
        self.open_window("two.cfg")
        self.press("Remove the stage")
        self.find(r"^\*two.cfg$")
        self.type_keys("ctrl+q")
        self.press_in_alert("Cancel")
        self.find(r"^\*two.cfg$")
        self.assertEqual(Path("two.cfg").read_text(), SCENARIO)
        self.type_keys("ctrl+n")
        self.press_in_alert("Save")
        self.find("^untitled$")
        self.assertNotIn("access", Path("two.cfg").read_text())
        self.press("Add link")
        self.find(r"^\*untitled$")
        self.type_keys("ctrl+q")
        self.press_in_alert("Discard")
        self.window.finish()

    def test_suspect_run_says_so_while_it_goes(self) -> None:
        Path("two.cfg").write_text(SCENARIO.replace('tolerance = "1h"', 'tolerance = "1ns"'))
        self.open_window("two.cfg")
        self.press("Start")
        self.find(r"^This run is suspect: .*\. .*late")
        self.press("Stop")
        self.find("^Finished: suspect")


class WindowInLab(WindowCase, LabCase):
    def test_run_on_a_daemon_is_killed_and_its_logs_are_collected(self) -> None:
        host = self.add_host("core")
        del self.environment["SQUALL_KEY"]
        Path("two.cfg").write_text(SCENARIO.replace('core = "local"', f'core = "{host.address}"'))
        self.open_window("two.cfg")
        self.press("Nodes")
        self.find("^Not reachable")
        self.click("Choose Key…")
        chooser = self.find("Choose the Lab Key", "file chooser")
        # By mouse, since GTK's own completion of typed folders can trip a critical.
        self.click_on(self.find("^Home$"))
        (files,) = self.within(chooser, "table")
        eventually(lambda: bool(files.get_n_rows() == 1), "the key to be listed")
        self.click_on(files.get_accessible_at(0, 0))
        eventually(files.get_n_selected_rows, "the key to be chosen")
        self.within(chooser, "push button", "Open")[0].do_action(0)
        self.find(f"^{re.escape(str(self.key))}$")
        self.find("^Reachable, and free")
        self.press("Start")
        self.find("^Running for [1-9]")
        self.press("Stop")
        self.find("^Finished: valid")
        self.assertEqual(host.spools(), [])

        self.press("Start")
        self.find("^Running for [1-9]")
        os.kill(process_named("squall"), signal.SIGKILL)
        self.press("Show Result")
        eventually(lambda: not host.sessions(), "the node to give up the run")
        self.find("No such file")
        self.press("Collect Logs")
        self.find("^Done. core: got .*sqlog")
        self.assertEqual(host.spools(), [])
        self.assertNotIn("No such file", self.find("^The run is incomplete").get_name())
