"""`squall proxy`."""

import hashlib
import json
import os
import random
import re
import resource
import select
import signal
import socket
import struct
import threading
import time
from pathlib import Path

from locked_down import LockedDownCase
from support import PATIENCE, TOLERANT, eventually, process_named, process_status

TARGET = 7000


def in_background(action, *arguments):
    threading.Thread(target=action, args=arguments, daemon=True).start()


class Proxy(LockedDownCase):
    def begin(self, *options, listen="0", to=TARGET):
        socket.setdefaulttimeout(PATIENCE)
        self.proxy = self.start("proxy", f"--listen={listen}", f"--to={to}", TOLERANT, *options)
        eventually(lambda: "listening on" in self.proxy.err or self.proxy.process.poll(), "it")
        host, port = re.search(r"listening on \[?([^]\s]+)]?:(\d+)", self.proxy.err).groups()
        self.address = (host, int(port))

    def finish(self):
        self.proxy.process.send_signal(signal.SIGINT)
        self.proxy.finish(0)
        return self.analyze()

    def pair(self, listener):
        return socket.create_connection(self.address), listener.accept()[0]

    def test_what_follows_an_urgent_byte_is_not_held_back(self):
        listener = socket.create_server(("127.0.0.1", TARGET))
        self.begin("--delay=100ms")
        client = socket.create_connection(self.address)
        client.send(b"ab", socket.MSG_OOB)
        client.send(b"c")
        self.assertEqual(listener.accept()[0].makefile("rb").read(3), b"abc")
        self.finish()

    def test_replies_come_from_the_address_that_was_asked(self):
        server = socket.socket(type=socket.SOCK_DGRAM)
        server.bind(("127.0.0.1", TARGET))
        for wildcard in ("0.0.0.0:0", "[::]:0"):
            self.begin("--udp", "--delay=1ms", listen=wildcard)
            client = socket.socket(type=socket.SOCK_DGRAM)
            for host in ("127.0.0.2", "127.0.0.3"):
                client.sendto(b"?", (host, self.address[1]))
                server.sendto(b"!", server.recvfrom(1)[1])
                self.assertEqual(client.recvfrom(1), (b"!", (host, self.address[1])))
            self.finish()

    def test_a_half_closed_connection_carries_data_intact_under_loss(self):
        listener = socket.create_server(("127.0.0.1", TARGET))
        self.begin("--delay=2ms", "--loss=5%")
        self.assertEqual(self.address[0], "127.0.0.1")
        client, server = self.pair(listener)
        data = random.Random(1).randbytes(50_000)
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
        with server:
            server.sendall(hashlib.sha256(server.makefile("rb").read()).digest())
        self.assertEqual(client.makefile("rb").read(), hashlib.sha256(data).digest())
        analysis = self.finish()
        self.assert_verdict(analysis, "valid")
        self.assertGreater(sum(flow["retransmissions"] for flow in analysis["flows"]), 0)

    def test_a_thousand_connections_at_once(self):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, most))
        listener = socket.create_server(("127.0.0.1", TARGET), backlog=2000)
        self.begin("--delay=5ms")
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        keeper = Path(f"/proc/{process_named('client-keeper')}/fd")
        before = len(os.listdir(keeper))
        clients = [socket.create_connection(self.address) for _ in range(1000)]
        servers = [listener.accept()[0] for _ in clients]
        for number, client in enumerate(clients):
            client.sendall(b"%04d" % number * 1000)
        for server in servers:
            with server:
                server.sendall(server.makefile("rb").read(4000))
        for number, client in enumerate(clients):
            with client:
                self.assertEqual(client.makefile("rb").read(), b"%04d" % number * 1000)
        eventually(lambda: len(os.listdir(keeper)) == before, "its sockets to close")
        self.assert_verdict(self.finish(), "valid")

    def test_a_stalled_reader_stops_the_writer_and_loses_nothing(self):
        listener = socket.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        listener.bind(("127.0.0.1", TARGET))
        listener.listen()
        self.begin()
        client, server = self.pair(listener)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        data = random.Random(2).randbytes(20_000_000)
        sent = 0
        while select.select([], [client], [], 1)[1]:
            sent += client.send(data[sent : sent + 50_000])
        self.assertLess(sent, 1_000_000)
        in_background(client.sendall, data[sent:])
        self.assertTrue(server.makefile("rb").read(len(data)) == data)
        self.finish()

    def test_refusals_and_resets_are_passed_on(self):
        self.begin("--delay=1ms")
        with self.assertRaises(ConnectionResetError):
            socket.create_connection(self.address).recv(1)
        eventually(lambda: "takes no connection" in self.proxy.err, "a note")
        listener = socket.create_server(("127.0.0.1", TARGET))
        for order in (1, -1):
            leaver, other = self.pair(listener)[::order]
            leaver.sendall(b"last")
            self.assertEqual(other.recv(4), b"last")
            leaver.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            leaver.close()
            self.assertRaises(ConnectionResetError, other.recv, 1)
        client, server = self.pair(listener)
        self.finish()
        self.assertRaises(ConnectionResetError, client.recv, 1)

    def test_each_address_of_a_name_is_tried(self):
        listener = socket.create_server(("127.0.0.1", TARGET))
        self.cover("/etc/hosts", "::1 both\n127.0.0.1 both\n")
        self.begin(listen="[::1]:0", to=f"both:{TARGET}")
        client, server = self.pair(listener)
        server.sendall(b"greeting")
        self.assertEqual(client.recv(8), b"greeting")
        self.finish()

    def test_datagrams_find_their_senders_and_take_a_live_change(self):
        server = socket.socket(type=socket.SOCK_DGRAM)
        server.bind(("127.0.0.1", TARGET))
        self.begin("--udp")
        clients = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(3)]
        for size, client in zip((0, 100, 40_000), clients):
            client.sendto(b"x" * size, self.address)
            server.sendto(*server.recvfrom(65536))
            self.assertEqual(client.recvfrom(65536), (b"x" * size, self.address))
        self.squall("set", "link.delay=200ms")
        began = time.monotonic()
        clients[1].sendto(b"slow", self.address)
        self.assertEqual(server.recv(10), b"slow")
        self.assertGreaterEqual(time.monotonic() - began, 0.2)
        self.squall("stop")
        self.proxy.finish(0)
        self.assertEqual(self.analyze()["changes"], ["link.delay=200ms"])

    def test_many_senders_leave_descriptors_for_connections(self):
        resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))
        listener = socket.create_server(("::1", TARGET), family=socket.AF_INET6)
        server = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        server.bind(("::1", TARGET))
        self.begin("--udp", listen=TARGET, to=f"[::1]:{TARGET}")
        for port in range(20_000, 20_300):
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.bind(("127.0.0.1", port))
                client.sendto(b"x", self.address)
                self.assertTrue(select.select([server], [], [], PATIENCE)[0], port)
                server.recv(1)
        client, peer = self.pair(listener)
        client.sendall(b"still")
        self.assertEqual(peer.recv(5), b"still")
        self.finish()

    def test_datagrams_that_were_not_read_in_time_are_counted(self):
        self.begin("--udp")
        keeper = process_named("client-keeper")
        os.kill(keeper, signal.SIGSTOP)
        eventually(lambda: process_status(keeper)[1] == "T", "the keeper to stop")
        client = socket.socket(type=socket.SOCK_DGRAM)
        for _ in range(20_000):
            client.sendto(bytes(1000), self.address)
        os.kill(keeper, signal.SIGCONT)

        def counted():
            return json.loads(self.squall("status", "--json").out)["runs"][0]["uplink"]["in"]

        eventually(lambda: 0 < counted() == (time.sleep(0.3) or counted()), "the rest to pass")
        analysis = self.finish()
        self.assertEqual(analysis["uplink"]["in"], 20_000)
        self.assertGreater(analysis["uplink"]["lost_outside_model"], 0)
        self.assertEqual(analysis["verdict"], "suspect")

    def test_bad_requests_are_refused_and_leave_no_folder(self):
        taken = socket.create_server(("127.0.0.1", TARGET))
        for words, status, cause in (
            (["--to=80"], 2, "--listen is missing"),
            (["--listen=80x", "--to=80"], 2, '--listen: "80x" is neither'),
            (["--listen=8080", "--to=70000"], 2, '--to: "70000" is neither'),
            (["--listen=8080", "--to=localhost:8080"], 2, "own address"),
            (["--listen=0", "--to=80", "--set=time=virtual"], 2, "real clock"),
            ([f"--listen={TARGET}", "--to=80"], 1, "127.0.0.1:7000: Address already in use"),
        ):
            self.assertIn(cause, self.squall("proxy", "--out=run", *words, status=status).err)
            self.assertFalse(Path("run").exists())
        taken.close()
