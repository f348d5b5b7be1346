"""Every fault of tests/system/faults.py, at every phase of every kind of run."""

from faults import KINDS, FaultCase


class Faults(FaultCase):
    pass


def add(fault, *arguments):
    name = "_".join(["test", fault.__name__, *arguments]).replace(" ", "_").replace("-", "_")
    setattr(Faults, name, lambda self: fault(self, *arguments))


for name, kind in KINDS.items():
    for phase in kind.phases:
        for role in kind.roles:
            add(Faults.kill, name, phase, role)
            add(Faults.suspend, name, phase, role)
        if kind.hosts:
            add(Faults.partition, name, phase)
    for where in ["folder"] + ["spool"] * bool(kind.hosts):
        add(Faults.start_on_full_disk, name, where)
        add(Faults.fill_disk, name, where)
