"""What the tests of simulated time share."""

import json
from pathlib import Path
from typing import Any

from support import Case, Word

PAYLOAD_SHARE = 1460 / 1500


def settings(*assignments: str) -> list[str]:
    return [f"--set={assignment}" for assignment in assignments]


class SimulatedCase(Case):
    launcher: list[str] = []

    def simulate(self, *words: Word, status: int | None = 0) -> Any:
        self.job = self.spawn(*self.launcher, "squall", "run", "--time=virtual", *words)
        self.job.finish(status)
        analysis = self.analyze()
        if status == 0:
            self.assert_verdict(analysis, "valid")
        return analysis

    def status(self, run: str) -> Any:
        return json.loads(self.squall("status", run, "--json").out)["runs"][0]

    def assert_share(self, share: float, least: float, most: float) -> None:
        self.assertTrue(least <= share <= most, f"{share} is not from {least} to {most}")

    def write_mixed_scenario(self, rest: str) -> None:
        """Two stages with much chance in them, under every built-in workload."""
        Path("s.cfg").write_text(
            """
            capture = "packets";
            pipeline = (
              { name = "radio"; type = "gprs"; coding = "MCS-9"; multislot_class = 33;
                bler = "2%"; delay = "1ms"; queue = { limit = "100 packets"; }; },
              { name = "wan"; type = "link"; rate = "5Mbit/s"; delay = "uniform(1ms, 3ms)";
                loss = "0.2%"; corrupt = "0.2%"; duplicate = "1%";
                load = { rate = "20kbit/s"; };
                spike = { interval = "exponential(2s)"; length = "30ms"; }; }
            );
            workload = (
              { type = "bulk"; size = "10kB"; flows = 2; },
              { type = "request"; count = 2; users = 2; connections = "fresh"; ipv6 = true;
                reply_size = "uniform(1, 3kB)"; },
              { type = "cbr"; direction = "uplink"; rate = "10kbit/s"; size = 100; duration = "1s"; },
              { type = "ping"; count = 3; interval = "300ms"; ipv6 = true; }
            );
            """
            + rest
        )

    def assert_same_exports(self, found: dict[str, Any], expected: dict[str, Any]) -> None:
        self.assertEqual(found["analysis"], expected["analysis"])
        for key in expected:
            self.assertTrue(found[key] == expected[key], f"the {key} differs")

    def exports(self, *words: Word) -> dict[str, Any]:
        """Runs s.cfg, and gives all that must not depend on where or how often."""
        analysis = self.simulate("s.cfg", *words)
        for key in ("nodes", "notes", "ranks", "alignment_error_us"):
            del analysis[key]
        found = {"analysis": analysis}
        for form in ("csv", "events", "pcap"):
            text = self.squall("export", f"--format={form}").out
            found[form] = text.encode(errors="surrogateescape")
        return found
