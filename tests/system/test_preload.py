"""`run --attach preload`."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

from lab import LabCase
from locked_down import LockedDownCase
from support import PATIENT, SOURCE, TOLERANT, metrics, python, python_server, system

PRELOAD = ["run", "--attach=preload", PATIENT, TOLERANT]
LIBRARY = "libsquall-preload.so"
WEB_SERVER = f"--server=exec {sys.executable} -m http.server 80"
FETCH = ["sh", "-c", "curl -fsS http://server/data | sha256sum"]
LOSSY = ["--delay=2ms", "--loss=5%"]
ECHO_SERVERS = {
    "forking": "socketserver.ForkingTCPServer(('', 7), Echo).serve_forever()",
    "threaded": "socketserver.ThreadingTCPServer(('', 7), Echo).serve_forever()",
    "selecting": "select_loop()",
}
ECHO_PARTS = """
import select, socketserver
class Echo(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(self.rfile.read())
def select_loop():
    listener, peers = socket.create_server(("", 7)), {}
    while True:
        for ready in select.select([listener, *peers], [], [])[0]:
            if ready is listener:
                peers[listener.accept()[0]] = b""
            elif data := ready.recv(4096):
                peers[ready] += data
            else:
                ready.sendall(peers.pop(ready))
                ready.close()
"""


class Preload(LockedDownCase):
    def test_sockets_behave_as_on_linux(self):
        program = [sys.executable, shutil.copy(SOURCE / "tests/system/socket_behaviours.py", ".")]
        for host, suffix in (("127.0.0.1", ""), ("::1", "6")):
            server = self.spawn(*program, "serve")
            server.await_output("ready")
            native = self.spawn(*program, "ask", host, host).finish().out
            self.end(server)
            line = " ".join(program)
            ask = f"exec {line} ask $SQUALL_SERVER{suffix} $SQUALL_CLIENT{suffix}"
            run = self.squall(
                *PRELOAD, "--delay=2ms", f"--server={line} serve", "--", "sh", "-c", ask
            )
            self.maxDiff = None
            self.assertEqual(run.out, native)
            self.assertGreater(len(native.splitlines()), 60)
            self.assertGreater(self.analyze()["uplink"]["delivered_bytes"], 300_000)

    def test_curl_fetches_intact_under_loss(self):
        digest = self.write_data(60_000)
        self.assertIn(digest, self.squall(*PRELOAD, *LOSSY, WEB_SERVER, "--", *FETCH).out)
        analysis = self.analyze()
        self.assert_verdict(analysis, "valid")
        self.assertGreater(sum(flow["retransmissions"] for flow in analysis["flows"]), 0)

    def check_echo_server(self, kind):
        digest = self.write_data(12_000)
        clients = "for i in 1 2 3; do nc -N server 7 <data | sha256sum & done; wait"
        server = python_server(ECHO_PARTS + ECHO_SERVERS[kind])
        run = self.squall(*PRELOAD, *LOSSY, server, "--", "sh", "-c", clients)
        self.assertEqual(run.out.count(digest), 3)

    def test_a_forking_server(self):
        self.check_echo_server("forking")

    def test_a_threaded_server(self):
        self.check_echo_server("threaded")

    def test_a_selecting_server(self):
        self.check_echo_server("selecting")

    def iperf3(self, *options):
        command = ["iperf3", "-c", "server", "--json", *options]
        link = ["--rate=10Mbit/s", "--delay=2ms", "--server=iperf3 -s -1"]
        return json.loads(self.squall(*PRELOAD, *link, "--", *command).out)

    def test_iperf3_over_tcp_and_udp(self):
        result = self.iperf3("-n", "1M", "-R")
        self.assertEqual(result["start"]["connected"][0]["remote_host"], "198.19.1.1")
        self.assertLess(result["end"]["sum_received"]["bits_per_second"], 11e6)
        self.assertGreater(self.analyze()["downlink"]["delivered_bytes"], 2**20)
        result = self.iperf3("-u", "-b", "1M", "-k", "40", "-P", "2")
        self.assertEqual(result["end"]["sum"]["lost_packets"], 0)
        self.assertEqual(sum(flow["protocol"] == "udp" for flow in self.analyze()["flows"]), 4)

    def test_connecting_and_being_refused_take_the_round_trip(self):
        client = python(
            """
            import errno, select
            for port, blocks in ((9, True), (9, False), (10, True), (10, False)):
                peer, began = socket.socket(), time.monotonic()
                peer.setblocking(blocks)
                result = peer.connect_ex(("server", port))
                if result == errno.EINPROGRESS:
                    select.select([], [peer], [])
                    result = peer.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
                print(errno.errorcode.get(result), time.monotonic() - began >= 0.3)
            """
        )
        server = python_server("listener = socket.create_server(('', 9)); time.sleep(1000)")
        run = self.squall(*PRELOAD, "--delay=150ms", server, "--", *client)
        self.assertEqual(run.out, "None True\n" * 2 + "ECONNREFUSED True\n" * 2)

    def test_names_and_the_bounds_of_a_closed_world(self):
        machines = python("own = socket.create_server(('', 7300)); print('up'); time.sleep(1000)")
        outside = self.spawn(*machines)
        outside.await_output("up")
        client = python(
            """
            import errno
            print(socket.gethostbyname_ex("server"), socket.gethostbyaddr("198.19.1.2")[0])
            print([each[4][0] for each in socket.getaddrinfo("client", 1, type=socket.SOCK_STREAM)])
            print(socket.getnameinfo(("fd73:7175:616c:1::1", 7300), 0))
            for place in (("192.0.2.1", 80), ("127.0.0.1", 7300), ("server", 7300)):
                print(errno.errorcode[socket.socket().connect_ex(place)])
            """
        )
        server = python_server(
            "hidden = socket.create_server(('127.0.0.1', 7300))\n"
            "shown = socket.create_server(('', 9)); time.sleep(1000)"
        )
        self.assertEqual(
            self.squall(*PRELOAD, server, "--", *client).out.splitlines(),
            [
                "('server', [], ['198.19.1.1']) client",
                "['198.19.1.2', 'fd73:7175:616c:1::2']",
                "('server', '7300')",
                "ENETUNREACH",
                "ECONNREFUSED",
                "ECONNREFUSED",
            ],
        )
        self.end(outside)

    def test_with_no_server_the_far_end_is_the_machine(self):
        digest = self.write_data(100_000)
        server = self.spawn(sys.executable, "-u", "-m", "http.server", "-b", "127.0.0.1", "8000")
        server.await_output("Serving")
        fetch = "curl -fsS http://server:8000/data | sha256sum; curl -sS http://192.0.2.1/"
        run = self.squall(*PRELOAD, "--delay=2ms", "--", "sh", "-c", fetch, status=7)
        self.assertIn(digest, run.out)
        self.assertGreater(self.analyze()["downlink"]["delivered_bytes"], 100_000)
        self.end(server)

    def test_programs_out_of_reach_are_refused(self):
        text = '#include <stdio.h>\n%s\nint main(void) { return puts("ran") < 0; }'
        go_mark = '__attribute__((section(".go.buildinfo"))) char mark = 1;'
        programs = {
            self.compile("static", text % "", "-static"): "statically linked",
            self.compile("gopher", text % go_mark): "written in Go",
            self.compile("setuid", text % ""): "setuid",
            "./script": "its interpreter",
        }
        os.chmod("setuid", 0o4755)
        Path("script").write_text("#!./static\n")
        os.chmod("script", 0o755)
        spawn = python("os.posix_spawn(sys.argv[1], sys.argv[1:], {})")
        for program, cause in programs.items():
            for words, status in (
                (["--", program], 125),
                (["--", "env", "-i", "sh", "-c", program], 126),
                (["--", *spawn, program], 1),
                ([f"--server={program}", "--", "echo", "ran"], 125),
            ):
                run = self.squall(*PRELOAD, *words, status=status)
                self.assertRegex(run.err, f"cannot reach {program}: .*{cause}.*squall proxy")
                self.assertEqual(run.out, "")

    def test_a_spawn_in_another_folder_is_judged_there_and_ldd_works(self):
        os.mkdir("inner")
        self.compile("inner/static", "int main(void) { return 0; }", "-static")
        client = python(
            """
            import ctypes
            libc, actions = ctypes.CDLL(None), ctypes.create_string_buffer(256)
            libc.posix_spawn_file_actions_init(actions)
            libc.posix_spawn_file_actions_addchdir_np(actions, b"inner")
            words = (ctypes.c_char_p * 2)(b"static")
            print(os.strerror(libc.posix_spawn(None, b"./static", actions, None, words, None)))
            os.system("ldd /bin/sh")
            """
        )
        run = self.squall(*PRELOAD, "--", *client)
        self.assertRegex(run.out, r"^Operation not permitted\n(.|\n)*libc\.so")

    def test_what_would_go_around_the_link_is_refused(self):
        client = python(
            """
            import ctypes
            libc = ctypes.CDLL(None, use_errno=True)
            print(libc.socket(socket.AF_INET, socket.SOCK_DGRAM, 1), os.strerror(ctypes.get_errno()))
            print(libc.syscall(425, 1, bytes(120)), os.strerror(ctypes.get_errno()))
            os.environ.clear()
            os.system("/usr/bin/getent ahostsv4 server")
            """
        )
        run = self.squall(*PRELOAD, "--server=true", "--", *client)
        self.assertRegex(
            run.out, "^-1 Protocol not supported\n-1 Function not implemented\n198.19.1.1 "
        )
        self.assertIn("carries only TCP and UDP", run.err)
        stray = self.spawn("env", f"LD_PRELOAD={self.binaries / LIBRARY}", "true").finish(125)
        self.assertIn("would run unshaped", stray.err)

    def test_a_shell_keeps_the_libraries_that_its_parent_preloads(self):
        client = python('os.environ["LD_PRELOAD"] = "libm.so.6"; os.system("echo $LD_PRELOAD")')
        run = self.squall(*PRELOAD, "--server=true", "--", *client)
        self.assertEqual(run.out, f"libm.so.6:{self.binaries / LIBRARY}\n")

    def test_the_library_needs_only_libc_and_exports_only_its_wrappers(self):
        def exported(path):
            lines = system("nm", "-D", "--defined-only", path).splitlines()
            return {line.split()[-1].partition("@")[0] for line in lines}

        library = self.binaries / LIBRARY
        self.assertEqual(
            re.findall(r"NEEDED +(\S+)", system("objdump", "-p", library)), ["libc.so.6"]
        )
        libc = re.search(r"libc\.so\.6 => (\S+)", system("ldd", library))[1]
        self.assertEqual(exported(library) - exported(libc), set())
        self.assertEqual(exported(library) & {"connect", "read", "poll", "close"}, {"connect"})

    def test_workloads_and_commands_share_the_hosts(self):
        digest = self.write_data(50_000)
        Path("s.cfg").write_text(
            f"""attach = "preload"; pipeline = ({{ type = "link"; delay = "1ms"; }});
            workload = ({{ type = "bulk"; size = "100kB"; }},
              {{ type = "cbr"; rate = "80kbit/s"; size = 100; duration = "100ms"; }},
              {{ type = "command"; server = "{WEB_SERVER[9:]}"; client = "{FETCH[2]}"; }});"""
        )
        self.squall("run", "s.cfg", PATIENT, TOLERANT, "--out=run")
        found = metrics(self.analyze("run"))
        self.assertEqual((found["bulk.bytes"], found["cbr.loss_percent"]), (100_000, 0))
        self.assertIn(digest, Path("run/client.command.txt").read_text())

    def test_a_full_window_is_told_of_only_where_it_holds_a_flow_back(self):
        self.write_data(1_000_000)
        for rate, is_told in (("100Mbit/s", True), ("8Mbit/s", False)):
            run = self.squall(*PRELOAD, f"--rate={rate}", "--delay=10ms", WEB_SERVER, "--", *FETCH)
            note = "lwIP's 64 KiB window holds each TCP connection to 26.21 Mbit/s"
            self.assertEqual(note in run.err, is_told, run.err)

    def test_run_and_doctor_name_the_cause_and_the_remedies(self):
        for words, status in ((["run", "--", "true"], 125), (["doctor"], 1)):
            job = self.squall(*words, status=status)
            for text in ("/dev/net/tun", "--attach preload", "squall proxy"):
                self.assertIn(text, job.out + job.err)


class PreloadOnNodes(LabCase):
    def test_client_and_server_on_different_nodes(self):
        host = self.add_host("far", "--allow-commands")
        (host.folder / "data").write_text("from afar")
        server = f"--server=cd {host.folder} && {WEB_SERVER[9:]}"
        nodes = [f"--set=nodes.far={host.address}", "--set=server.node=far", "--delay=20ms"]
        run = self.squall(*PRELOAD, *nodes, server, "--", "curl", "-fsS", "http://server/data")
        self.assertEqual(run.out, "from afar")
