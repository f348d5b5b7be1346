"""The socket bridge on an unlimited link, beside plain loopback."""

import json
import shutil
import subprocess
from contextlib import ExitStack

from peers import AS_USER, background, serving, succeeds, wait_until

PROBE_PORT = 7450
PROXY_ADDRESS = "127.0.0.2"
TARGET_ADDRESS = "127.0.0.1"


def output(way: list[str], server: str, client: str, port: int) -> str:
    """`way` is empty for loopback, else squall's arguments."""
    shutil.rmtree("run", ignore_errors=True)
    squall = [*AS_USER, "squall", *way, "-q", "--out=run"]
    words = ["sh", "-c", f"SERVER={TARGET_ADDRESS}; {client}"]
    with ExitStack() as cleanup:
        if way[:1] == ["run"]:
            words = [
                *squall,
                "--server",
                server,
                "--",
                "sh",
                "-c",
                f"SERVER=$SQUALL_SERVER; {client}",
            ]
        else:
            cleanup.enter_context(serving(server))
        if way[:1] == ["proxy"]:
            ends = f" --listen={PROXY_ADDRESS}:{port} --to={TARGET_ADDRESS}:{port}"
            cleanup.enter_context(background("exec " + " ".join(squall) + ends))
            wait_until(lambda: succeeds(f"ss -Hltn src {PROXY_ADDRESS} | grep -q ."))
            words = ["sh", "-c", f"SERVER={PROXY_ADDRESS}; {client}"]
        client_run = subprocess.run(words, check=True, capture_output=True, text=True)
    return client_run.stdout


def round_trip(way: list[str]) -> float:
    address = "0.0.0.0" if way[:1] == ["run"] else TARGET_ADDRESS
    return float(
        output(
            way, f"plain-probe answer {address}", "plain-probe exchange $SERVER 20000", PROBE_PORT
        )
    )


def throughput(way: list[str]) -> float:
    server = "iperf3 -s -1" + f" -B {TARGET_ADDRESS}" * (way[:1] != ["run"])
    result = json.loads(output(way, server, "iperf3 -c $SERVER -t 3 --json", 5201))
    return float(result["end"]["sum_received"]["bits_per_second"]) / 1e9


PRELOAD = ["run", "--attach=preload"]
WAYS = {
    "loopback": [],
    "--attach preload": PRELOAD,
    "--attach preload, mtu=16040": [*PRELOAD, "--set=mtu=16040"],
    "proxy": ["proxy"],
}
