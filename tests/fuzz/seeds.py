#!/usr/bin/python3
"""Writes each fuzz target's first inputs and its dictionary: seeds.py FOLDER.

An input starts with the digits that its target reads as choices.
"""

import gzip
import json
import re
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

SAMPLES = Path("tests/samples/1")
Seeds = Iterator[bytes]


def chunks(*parts: bytes) -> bytes:
    return b"".join(struct.pack(">H", len(part)) + part for part in parts)


def transport(protocol: int, payload: int) -> bytes:
    if protocol == 6:
        return struct.pack(">HHIIBBHI", 4000, 80, 1, 0, 0x50, 0x02, 999, 0) + bytes(payload)
    return struct.pack(">HHHH", 4000, 53, 8 + payload, 0) + bytes(payload)


def ipv4(protocol: int, body: bytes, fragment: int = 0) -> bytes:
    head = struct.pack(">BBHHHBBH", 0x45, 2, 20 + len(body), 7, fragment, 64, protocol, 0)
    return head + bytes([10, 0, 0, 1, 10, 0, 0, 2]) + body


def ipv6(protocol: int, body: bytes) -> bytes:
    head = struct.pack(">IHBB", 0x60200000, len(body), protocol, 255)
    return head + b"\xfd" + bytes(14) + b"\1\xfd" + bytes(14) + b"\2" + body


def scenario() -> Seeds:
    stored = [*Path("configs").glob("*/*.cfg"), *SAMPLES.glob("**/scenario.cfg")]
    yield from (b"0" + path.read_bytes() for path in stored)
    for page in Path("docs").glob("*.md"):
        for block in page.read_bytes().split(b"```\n")[1::2]:
            if block.startswith(b"{"):
                yield b"0pipeline = (" + block + b");"
            elif b"pipeline" in block:
                yield b"0" + block
    yield b'0@include "part.cfg"\npipeline = ({ type = "link"; delay = "file(delays.txt, ms)"; });'
    for section in Path("docs/reference.md").read_text().split("\n#"):
        title = section.partition("\n")[0].lower()
        stage = 1 if "gprs" in title else 2 if "hscsd" in title else 0
        prefix = "s." if stage or "stage" in title or "link" in title else ""
        keys = re.findall(r"^\| `([\w.]+)` \| `([^|`]*)`", section, re.M)
        for first in range(0, len(keys), 8):
            lines = (f"{prefix}{key}={default}\n" for key, default in keys[first : first + 8])
            yield f"1{stage}{''.join(lines)}".encode()
    yield b"10*s.rate=1Mbit/s,2Mbit/s\nworkload=bulk\nworkload.size=1MB"
    yield b"20s.rate=1Mbit/s\ns.uplink.delay=normal(20ms, 5ms)\ns.down=true"
    yield from (b"31.5 Mbit/s", b"31e-5", b"320KiB", b"31.5h")


def traces() -> Seeds:
    table = b"time_s,rate_kbps\n0,100\n1.5,\n2,300\n"
    for text in (table, gzip.compress(table, mtime=0), table.decode().encode("utf-16")):
        yield b"0000000\n" + text
    yield b"0000000\n" + (SAMPLES / "link.trace").read_bytes()
    yield b"0020000,,,Mbit/s\n1.5\n2.5\n"
    yield b"00010011,2,ms,B\n0 1500\n20 3000\n10 0\n"
    yield b'0100120\nA title\n"date";"delay (ms)"\n01/02/2024 10:00:00;1,5\n01/02/2024 10:00:01;2\n'
    yield b"0200000\ntime\tloss %\n2024-01-02T10:00:00.5+02:00\t1\n2024-01-02T10:00:02Z\t0\n"
    yield b"0000000\nDate,Time,DL_bitrate kbps\n2024.01.02,10.00.00,5\n2024.01.02,10.00.01,7\n"
    yield from (b"10, ms\ndelay\n10\n1,5\n2 s\n", b"12\n1500\n1kB\n")
    stored = (SAMPLES / "nodes/data-1.sqdata").read_bytes()
    yield b"2" + stored
    for reading in re.findall(r'"([a-z ]+)"', Path("common/trace/trace.c").read_text())[:4] + [
        "time values"
    ]:
        values = struct.pack("<6q", 0, 5, 10**9, 7, 2 * 10**9, 0)
        yield b"2" + stored[:24] + reading.encode().ljust(40, b"\0") + values
    yield b"3time,direction,bytes\n0.000,uplink,1500\n0.002,downlink,52\n"
    yield b"3" + (SAMPLES / "ranks.csv").read_bytes()
    yield (
        b"4# mahimahi mm-link (Uplink) [a] > b\n# queue: drophead [packets=1]\n"
        b"# init timestamp: 5\n# base timestamp: 1\n1 + 1504\n2 # 1504\n2 - 1504 1\n3 + 9\n3 d 1 9\n"
    )


def netem() -> Seeds:
    yield b"tc qdisc add dev eth0 root netem delay 80ms 10ms 25% distribution normal limit 100"
    yield b"loss gemodel 1% 10% 70% 0.1% ecn corrupt 1% duplicate 2% seed 4"
    yield b"loss state 1% 2% 3% 4% 5% delay 1ms reorder 25% 50% gap 5"
    yield b"rate 1mbit 20 53 5 slot 1ms 2ms packets 4 bytes 1k loss random 1% 25%"


def logs() -> Seeds:
    for run, folder in enumerate(("experiment/point-1/run-1", "nodes", "ranks")):
        files = [path.read_bytes() for path in sorted((SAMPLES / folder).glob("*.sqlog"))]
        for content in (b"".join(files), *files):
            yield from (f"{run}{action}".encode() + content for action in range(8))
    start = Path("logs/sample/local.sqlog").read_bytes()[:1500]
    yield from (f"1{action}".encode() + start for action in range(8))


def hops() -> Seeds:
    def cargo(packet: bytes, count: int, step: int, missing: int = 0) -> bytes:
        head = (count, len(packet), len(packet) - missing, step, 20, 16, 1, 3, 0, 0, 0)
        times = struct.pack("<QQQI", 1, 5, 4, 0) * count
        return bytes(16) + struct.pack(">6H4BI", *head) + packet[: head[2]] + times

    def framed(kind: int, sequence: int, body: bytes) -> bytes:
        return b"SQ\1" + struct.pack("<BIQQQ", kind, len(body), 1, sequence, 5) + body

    packet = ipv4(6, transport(6, 30))
    frame = cargo(packet, 3, 10)
    yield from (b"01" + frame, b"00" + cargo(packet, 1, 0, 30))
    yield b"01" + cargo(ipv6(17, transport(17, 4)), 1, 0)
    yield b"11" + framed(11, 0, frame) * 2
    first, last = framed(9, 0, frame[:50]), framed(10, 1, frame[50:])
    yield b"21" + chunks(last, first, framed(11, 3, frame), framed(4, 6, b""))


def control() -> Seeds:
    def wire(kind: bytes, body: bytes) -> bytes:
        return b"0" + struct.pack("<I", len(body)) + kind + body

    yield wire(b"M", b'{"type":"failed","text":"no","bad_input":true,"command":["a",[255]]}')
    yield wire(b"A", struct.pack("<QI", 5, 1500))
    yield wire(b"P", struct.pack("<QII", 5, 1500, 4) + b"abcd")
    frames = ((b"D", 5), (b"C", 4), (b"P", 8), (b"Q", 24), (b"S", 0), (b"E", 2))
    tunnel = b"".join(kind + struct.pack("<BH", 0, size) + bytes(size) for kind, size in frames)
    yield from (b"10" + tunnel, b"12" + tunnel)
    for path in SAMPLES.glob("*/run.json"):
        text = re.sub(rb"\s+", b"", path.read_bytes())
        yield b"2" + text
        for extreme in (2**63 - 1, -(2**63), -1, 1e308):
            yield b"2" + re.sub(rb":[\d.]+", f":{extreme}".encode(), text)
            optional = rb'((?:time|error_bound|most)_ns|_bps|_sum_ns|frames|needed)":[\d.]+'
            yield b"2" + re.sub(optional, rb'\1":' + str(extreme).encode(), text)


def packets() -> Seeds:
    def offload(start: int) -> bytes:
        return struct.pack("<BBHHHH", 1, 1, 0, 10, start, 16)

    tcp = ipv4(6, transport(6, 30))
    solicit = ipv6(58, b"\x87" + bytes(7) + b"\xfd" + bytes(15) + b"\1\1" + b"\2" * 6)
    arp = struct.pack(">HHBBH", 1, 0x800, 6, 4, 1) + b"\2" * 20
    yield b"0010" + offload(20) + tcp
    yield b"0010" + offload(48) + ipv6(0, b"\6" + bytes(7) + transport(6, 30))
    for link, body in ((b"\x81\0\0\1\x08\0", tcp), (b"\x86\xdd", solicit), (b"\x08\x06", arp)):
        yield b"0110" + offload(38) + b"\2" * 12 + link + body
    yield b"1" + chunks(ipv4(17, transport(17, 8), 0x2000), ipv4(17, bytes(5), 2))
    yield b"1" + chunks(*(ipv6(44, struct.pack(">BBHI", 17, 0, at, 1) + bytes(8)) for at in (1, 8)))
    large = ipv4(6, transport(6, 2000))
    links = {101: b"", 1: bytes(12) + b"\x08\0", 113: b"\0\4" + bytes(12) + b"\x08\0"}
    for number, link in {**links, 276: b"\x08" + bytes(19), 0: b"\2\0\0\0"}.items():
        capture = struct.pack("<IHHQII", 0xA1B2C3D4, 2, 4, 0, 65535, number)
        for second, packet in enumerate((link + tcp, link + large)):
            capture += struct.pack("<4I", second, 0, len(packet[:90]), len(packet)) + packet[:90]
        yield from (b"210\n" + capture, b"22110.0.0.0/31\n" + capture)
    blocks = (
        (0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
        (1, struct.pack("<HHI", 101, 0, 65535)),
        (6, struct.pack("<5I", 0, 1, 1, len(tcp), len(tcp)) + tcp + bytes(2)),
    )
    yield b"210\n" + b"".join(
        struct.pack(f"<II{len(body)}sI", kind, len(body) + 12, body, len(body) + 12)
        for kind, body in blocks
    )


def hosts() -> Seeds:
    for wrap, icmp, unreachable in ((ipv4, 1, b"\3\3"), (ipv6, 58, b"\1\4")):
        syn = struct.pack(">HHIIBBHHH", 1000, 80, 1, 0, 0x50, 2, 65535, 0, 0)
        quoted = wrap(icmp, unreachable + bytes(6) + wrap(6, syn))
        datagram = wrap(17, struct.pack(">4H", 1000, 80, 12, 0) + b"data")
        yield b"0" + chunks(wrap(6, syn), wrap(6, transport(6, 30)), datagram, quoted)
    yield b"1#!/bin/sh -e\n"
    yield b"1" + Path("/bin/true").read_bytes()[:1000]


def ranks() -> Seeds:
    never = 2**63 - 1

    def standing(unfinished: int, sent: int, has_order: int = 0) -> bytes:
        return struct.pack(
            "<6q4QB", 0, never, never, 10**6, 0, 0, unfinished, 0, sent, sent, has_order
        )

    packet = ipv4(17, transport(17, 4))
    passport = b"0" + struct.pack("<QqqIIQ", 1, 10**6, 0, len(packet), 0, 0) + packet
    histogram = b"0" + struct.pack("<qQq", 5, 2, 7)
    score = [b"1" + bytes(8), b"0failure", histogram]
    report = json.loads((SAMPLES / "nodes/run.json").read_text())["nodes"][0]["report"]
    harvest = [b"3\1", *[histogram] * 3, *score * 2, b"0" + json.dumps(report).encode()]
    order = [b"2" + standing(1, 0, 1), b'3{"type":"set","assignment":"link.delay=2ms"}']
    for clock in (b"0", b"1"):
        for rounds in range(1, 4):
            yield clock + b"0" + chunks(passport, *[b"2" + standing(0, 1)] * rounds, *harvest)
        yield clock + b"0" + chunks(b"2" + standing(0, 0, 1), *harvest)
        yield clock + b"1" + chunks(*order, passport, b"2" + standing(1, 1), b"4SQ")


def words(*patterns: str) -> set[str]:
    """The short strings in these sources."""
    text = "".join(path.read_text() for pattern in patterns for path in Path().glob(pattern))
    return set(re.findall(r'"([\w./%+-]{2,24})"', text))


def main() -> None:
    numbers = {
        str(number) for number in (2**31, 2**32, 2**62, 2**63 - 1, -(2**63), "1e308")
    }
    dictionaries: dict[Callable[[], Seeds], set[str]] = {
        scenario: words(
            "common/param/*.c", "common/scenario/*.c", "common/stages/*.[ch]", "common/quantity.c"
        ),
        traces: words("common/trace/*.c", "common/date.c", "common/quantity.c", "*/*/mm_log.c"),
        netem: words("control/netem.c"),
        logs: {r"\xff" * length + r"\x7f" for length in (3, 4, 7, 8)},
        hops: set(),
        control: words("common/node_report.c", "control/analysis/run_report.c"),
        packets: set(),
        hosts: {".go.buildinfo"},
        ranks: words("common/node_report.c"),
    }
    for target, dictionary in dictionaries.items():
        folder = Path(sys.argv[1], target.__name__)
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(target()):
            (folder / f"seed-{number}").write_bytes(seed)
        lines = (f'"{word}"\n' for word in sorted(dictionary | numbers))
        folder.with_suffix(".dict").write_text("".join(lines))


if __name__ == "__main__":
    main()
