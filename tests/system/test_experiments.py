"""Repetitions and sweeps."""

import csv
import json
import signal
import statistics
from pathlib import Path

from support import TOLERANT, UNTIL_LANDED, LiveCase, eventually

PINGS = 'workload = { type = "ping"; count = 40; interval = "1ms"; wait = "300ms"; };'


def write_scenario(rest):
    Path("s.cfg").write_text('pipeline = ({ type = "link"; delay = "1ms"; });\n' + rest)


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


class Experiments(LiveCase):
    ordinary_user = True

    def experiment(self, *options, status=0):
        return self.squall("run", "s.cfg", TOLERANT, "--out=all", *options, status=status)

    def fates(self, run):
        return [row["fate"] for row in self.export(run) if row["direction"] == "uplink"]

    def test_a_sweep_gives_a_row_for_each_run_and_their_statistics(self):
        write_scenario(
            'workload = { type = "cbr"; direction = "uplink"; duration = "100ms"; size = 125; };'
        )
        job = self.experiment("--repeat=3", "--sweep=link.loss=0%,30%", UNTIL_LANDED)
        self.assertRegex(job.err, r"\[1/6\] link.loss=0%, run 1: .* left")
        self.assertIn("6 of 6 runs are valid", job.out)
        rows = table("all/results.csv")
        self.assertEqual(
            [(row["link.loss"], row["repetition"]) for row in rows],
            [(loss, number) for loss in ("0%", "30%") for number in "123"],
        )
        self.assertEqual(len({row["run_seed"] for row in rows}), 3)
        losses = [self.fates(Path("all", row["folder"])).count("loss") for row in rows]
        self.assertEqual([float(row["cbr.loss_percent"]) for row in rows], losses)
        self.assertGreater(len(set(losses[3:])), 1)

        (summary,) = (
            row
            for row in table("all/summary.csv")
            if (row["link.loss"], row["metric"]) == ("30%", "cbr.loss_percent")
        )
        self.assertAlmostEqual(float(summary["mean"]), statistics.mean(losses[3:]))
        self.assertEqual(float(summary["median"]), statistics.median(losses[3:]))
        interval = 4.302653 * statistics.stdev(losses[3:]) / 3**0.5
        self.assertAlmostEqual(float(summary["ci95"]), interval)

        self.assertEqual(self.squall("analyze").out, job.out)
        self.assertEqual(json.loads(self.squall("analyze", "--json").out)["runs_planned"], 6)
        exported = self.squall("export", "all", "--format=csv").out
        self.assertEqual(exported, Path("all/results.csv").read_text())

        self.squall("run", "all/point-2/run-2", "--out=again")
        self.assertEqual(self.fates("again"), self.fates("all/point-2/run-2"))

    def test_an_interrupted_experiment_goes_on_where_it_was(self):
        write_scenario("")
        script = "echo >>starts; [ $(wc -l <starts) != 2 ] || exec sleep 1000"
        words = ["run", "s.cfg", TOLERANT, "--out=all", "--repeat=3", "--", "sh", "-c", script]
        job = self.start(*words)
        eventually(lambda: Path("starts").exists() and Path("starts").stat().st_size == 2, "run 2")
        self.assertIn("going on already", self.squall("resume", "all", status=2).err)
        job.process.send_signal(signal.SIGINT)
        self.assertIn("squall resume", job.finish(128 + signal.SIGINT).err)
        self.assertEqual(len(table("all/results.csv")), 1)

        self.squall("resume")
        self.assertEqual([row["status"] for row in table("all/results.csv")], ["valid"] * 3)
        self.assertTrue(Path("all/point-1/run-2.interrupted-1/run.json").exists())
        self.squall(*words)
        self.assertEqual(Path("starts").stat().st_size, 4)
        self.experiment("--repeat=2", "--", "true", status=125)

    def test_suspect_runs_are_retried_and_left_out(self):
        write_scenario(PINGS + "experiment = { retries = 1; };")
        job = self.experiment("--sweep=timing.tolerance=1ns,1h", status=1)
        self.assertIn("trying again", job.err)
        self.assertIn("1 are left out", job.out)
        self.assertEqual([row["status"] for row in table("all/results.csv")], ["suspect", "valid"])
        counts = {(row["timing.tolerance"], row["runs"]) for row in table("all/summary.csv")}
        self.assertEqual(counts, {("1ns", "0"), ("1h", "1")})
        self.squall("resume", "all", "--retry", status=1)
        self.assertEqual(len(list(Path("all/point-1").glob("run-1.suspect-*"))), 3)
        self.assertEqual(len(list(Path("all/point-2").glob("run-*"))), 1)

    def test_a_run_past_its_time_limit_does_not_hold_up_the_rest(self):
        write_scenario('workload = { type = "bulk"; size = 1; }; time_limit = "2s";')
        self.experiment("--sweep=link.loss=100%,0%", "--set=experiment.parallel=2", status=1)
        first, second = (row["status"] for row in table("all/results.csv"))
        self.assertNotEqual(first, "valid")
        self.assertEqual(second, "valid")

    def test_a_bad_value_is_refused_before_any_run(self):
        write_scenario(PINGS)
        job = self.experiment("--sweep=link.loss=1%,2ms", status=125)
        self.assertIn("--sweep link.loss=1%,2ms", job.err)
        self.assertFalse(Path("all").exists())

    def test_a_swept_file_of_values_is_kept(self):
        Path("delays").write_text("7\n")
        sweep = '{ key = "link.delay"; values = ["file( delays, ms )", "1ms"]; }'
        Path("s.cfg").write_text(
            f'pipeline = ({{ type = "link"; }}); {PINGS} experiment = {{ sweep = {sweep}; }};'
        )
        self.squall("run", "s.cfg", "--time=virtual", "--out=all")
        Path("delays").unlink()
        self.squall("run", "all", "--out=again")
        self.assertEqual(table("again/results.csv"), table("all/results.csv"))

    def test_swept_files_are_kept_and_names_stay_text(self):
        Path("in").mkdir()
        Path("in/=t").write_text("1\n")
        Path("in/s.cfg").write_text(
            f'pipeline = ({{ type = "link"; }}); {PINGS} experiment = {{ sweep = '
            '{ name = "=a,\\"b\\""; key = "link.trace"; values = ["=t"]; }; };'
        )
        self.squall("run", "in/s.cfg", TOLERANT, "--out=all")
        self.assertEqual(table("all/results.csv")[0]['\'=a,"b"'], "'=t")
        Path("in/=t").unlink()
        self.squall("run", "all", "--out=again")
        self.assertEqual(table("again/results.csv")[0]['\'=a,"b"'], "'=t")
