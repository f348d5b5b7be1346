"""What processes hold, from /proc."""

import os
import re
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    kilobytes: int  # its own and shared memory, in or out of swap; not the pages of files
    descriptors: int
    threads: int
    mappings: int


def usage_of(process: int) -> Usage:
    status = dict(re.findall(r"(\w+):\s+(\d+)", Path(f"/proc/{process}/status").read_text()))
    return Usage(
        sum(int(status[name]) for name in ("RssAnon", "RssShmem", "VmSwap")),
        len(os.listdir(f"/proc/{process}/fd")),
        int(status["Threads"]),
        Path(f"/proc/{process}/maps").read_text().count("\n"),
    )
