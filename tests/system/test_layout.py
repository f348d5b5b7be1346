"""Which way the source's includes point."""

import re
import unittest
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

from support import SOURCE

# What the files below a folder may include. The longest folder that matches counts.
ALLOWED = {
    "common/": ("common/",),
    "common/preload/": ("common/preload/",),
    "control/": ("control/", "common/"),
    "gui/": ("gui/", "control/", "common/"),
    "node/": ("node/", "common/"),
    "node/model/": ("node/model/", "common/"),
    "preload/": ("preload/", "common/preload/"),
}
TOOLKITS = {
    ("gtk/", "gdk/"): ("gui/",),
    ("cairo", "pango/"): ("gui/", "control/plot/", "control/report/"),
    ("lwip/",): ("node/host/lwip/",),
    ("mpi.h",): ("node/mpi/",),
}


def includes(opening: str) -> list[tuple[str, str]]:
    """Each file, with each header that it names in this kind of bracket."""
    return [
        (str(file.relative_to(SOURCE)), header)
        for top in {Path(folder).parts[0] for folder in ALLOWED}
        for file in (SOURCE / top).rglob("*.[ch]")
        for header in re.findall(rf"^# *include {opening}(.*)[\">]", file.read_text(), re.M)
    ]


class Layout(unittest.TestCase):
    def test_includes_point_one_way(self):
        found = includes('"')
        self.assertIn(("node/model/link.c", "node/model/link_private.h"), found)
        for file, header in found:
            folder = max(filter(file.startswith, ALLOWED), key=len)
            self.assertTrue(header.startswith(ALLOWED[folder]), f"{file} includes {header}")

    def test_sibling_folders_form_no_cycle(self):
        needs = defaultdict(set)
        for pair in includes('"'):
            user, used = (Path(path).parent.parts[:2] for path in pair)
            if user != used and len(user) == len(used) == 2:
                needs[user].add(used)
        self.assertIn(("node", "model"), needs["node", "service"])
        TopologicalSorter(needs).prepare()

    def test_optional_libraries_stay_in_their_folders(self):
        found = includes("<")
        for headers, folders in TOOLKITS.items():
            users = [file for file, header in found if header.startswith(headers)]
            self.assertTrue(users, headers)
            self.assertEqual([file for file in users if not file.startswith(folders)], [])
