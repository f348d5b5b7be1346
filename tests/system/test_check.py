"""What `squall check` says of ends, topologies and a simulation's nodes."""

from pathlib import Path

from support import Case

VIRTUAL = ["--time=virtual", "--set=workload.size=1kB"]


class Check(Case):
    def check(self, *options):
        return self.squall("check", "--delay=10ms", *options).out

    def test_ends(self):
        self.assertNotRegex(self.check(), "The client is|refuse")
        preloaded = self.check("--attach=preload", "--set=server.port=tap")
        self.assertIn("The client is an lwIP host for preloaded programs.", preloaded)
        self.assertIn("The server is the tap squall-server.", preloaded)
        Path("linux").touch(0o755)
        guest = ["--set=client.stack=guest", "--set=client.kernel=linux"]
        self.assertRegex(
            self.check(*guest, *VIRTUAL),
            r"client is a Linux guest of the kernel /.*/linux\.\nThe server is an lwIP host\.\n.*\n$",
        )
        self.assertRegex(self.check(*guest), "would refuse it: .*--time virtual")

    def test_a_chain_adds_up_its_links(self):
        chain = ["--set=topology.shape=chain", "--set=topology.hosts=4"]
        self.assertIn(" 60 ms round trip", self.check(*VIRTUAL, *chain))

    def test_nodes_of_a_simulation(self):
        nodes = [f"--set=nodes.{name}=127.0.0.1:740{i}" for i, name in enumerate("abc")]
        self.assertIn("`nodes` are not used", self.check(*VIRTUAL, *nodes))
        text = self.check(*VIRTUAL, *nodes, "--set=topology.shape=dumbbell")
        self.assertIn("on the nodes a at 127.0.0.1:7400, b at 127.0.0.1:7401.\n", text)
        self.assertNotIn("on node", text)
