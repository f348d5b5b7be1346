"""An ordinary user, on a machine with no TUN and no namespaces."""

import hashlib
import random
from pathlib import Path

from support import TUN, Case, Job, Word, system


class LockedDownCase(Case):
    ordinary_user = True

    def setUp(self) -> None:
        super().setUp()
        if TUN.parent.exists():
            system("mount", "-t", "tmpfs", "tmpfs", TUN.parent)

    def write_data(self, size: int) -> str:
        """Makes the file `data`, and returns its digest."""
        data = random.Random(size).randbytes(size)
        Path("data").write_bytes(data)
        return hashlib.sha256(data).hexdigest()

    def end(self, job: Job) -> Job:
        job.process.terminate()
        return job.finish(None)

    def compile(self, name: str, text: str, *options: Word) -> str:
        Path(f"{name}.c").write_text(text)
        system("cc", *options, "-o", name, f"{name}.c")
        return f"./{name}"
