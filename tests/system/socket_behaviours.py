"""Usage: socket_behaviours.py serve | ask HOST OWN_ADDRESS

Prints what sockets do, in words that do not depend on where the two ends are.
"""

import ctypes
import errno
import fcntl
import hashlib
import os
import random
import select
import signal
import socket
import struct
import subprocess
import sys
import termios
import threading
import time

PORT = 7000
CLOSED_PORT = 7001
LIBC = ctypes.CDLL(None, use_errno=True)
DATA = random.Random(1).randbytes(300_000)
RESET_ON_CLOSE = (socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
MSG_WAITFORONE = 0x10000
IP_PKTINFO = 8
BEHAVIOURS = []


def read_all(peer):
    return peer.makefile("rb").read()


def serve_one(peer, address):
    with peer:
        wish = peer.recv(1)
        if wish == b"e":
            while data := peer.recv(65536):
                peer.sendall(data)
        elif wish == b"d":
            peer.sendall(hashlib.sha256(read_all(peer)).hexdigest().encode())
        elif wish == b"n":
            peer.sendall(
                repr((address[:2], peer.getpeername()[:2], peer.getsockname()[:2])).encode()
            )
        elif wish == b"r":
            peer.setsockopt(*RESET_ON_CLOSE)
        elif wish == b"s":
            time.sleep(1000)
        elif wish == b"x":
            code = "import socket; s = socket.socket(fileno=0); print(s.getsockname()[1], input())"
            subprocess.run([sys.executable, "-ISc", code], stdin=peer, stdout=peer, env={})
        elif wish == b"w":
            serve_one.ending = attempt(lambda: read_all(peer))
        elif wish == b"l":
            while not hasattr(serve_one, "ending"):
                time.sleep(0.01)
            peer.sendall(str(serve_one.ending).encode())


def echo_datagrams(mailbox):
    while True:
        mailbox.sendto(*mailbox.recvfrom(70_000))


def serve():
    mailbox = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    listener = socket.create_server(("", PORT), family=socket.AF_INET6, dualstack_ipv6=True)
    mailbox.bind(("", PORT))
    threading.Thread(target=echo_datagrams, args=[mailbox]).start()
    print("ready", flush=True)
    while True:
        threading.Thread(target=attempt, args=[serve_one, *listener.accept()]).start()


def attempt(action, *arguments):
    try:
        return action(*arguments)
    except OSError as error:
        return errno.errorcode[error.errno]


def behaviour(function):
    BEHAVIOURS.append(function)
    return function


def call(wish):
    peer = socket.socket(FAMILY)
    peer.connect((HOST, PORT))
    peer.sendall(wish)
    return peer


def mailbox():
    return socket.socket(FAMILY, socket.SOCK_DGRAM)


def await_events(peer, events):
    poller = select.poll()
    poller.register(peer, events)
    return poller.poll()[0][1]


@behaviour
def datagrams():
    own = mailbox()
    while own.sendto(b"", (HOST, PORT)) or not select.select([own], [], [], 5)[0]:
        continue
    yield own.recvfrom(10)[0], own.getsockname()[0]
    for size in (1, 1472, 1473, 60_000):
        own.sendto(DATA[:size], (HOST, PORT))
        data, sender = own.recvfrom(70_000)
        yield size, data == DATA[:size], sender[:2] == (HOST, PORT)
    yield attempt(own.sendto, bytes(65_536), (HOST, PORT)), attempt(own.send, b"x")
    own.sendmsg([b"one", b"two"], [], 0, (HOST, PORT))
    yield own.recv(2, socket.MSG_PEEK), own.recvmsg(4)[::2], attempt(own.getpeername)


@behaviour
def connected_datagrams():
    own = mailbox()
    if FAMILY == socket.AF_INET:
        other_family = struct.pack("H", socket.AF_INET6) + bytes(26)
        yield LIBC.connect(own.fileno(), other_family, 28), errno.errorcode[ctypes.get_errno()]
    own.connect((HOST, PORT))
    yield own.getsockname()[0] == OWN, own.getpeername()[:2] == (HOST, PORT)
    os.write(own.fileno(), b"plain")
    yield os.read(own.fileno(), 100)
    own.connect((HOST, CLOSED_PORT))
    own.send(b"anyone?")
    yield attempt(own.recv, 10), attempt(own.recv, 10, socket.MSG_DONTWAIT)


@behaviour
def packet_info():
    own = mailbox()
    ipv6 = FAMILY == socket.AF_INET6
    own.setsockopt(*(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO) if ipv6 else (0, IP_PKTINFO), 1)
    own.sendto(b"where", (HOST, PORT))
    _, (item,), _, _ = own.recvmsg(10, 100)
    yield socket.inet_ntop(FAMILY, item[2][:16] if ipv6 else item[2][8:]) == OWN
    own.sendmsg([b"from there"], [item], 0, (HOST, PORT))
    yield own.recv(20)


@behaviour
def batches_of_datagrams():
    own = mailbox()
    numeral = socket.inet_pton(FAMILY, HOST)
    body = numeral + bytes(8) if FAMILY == socket.AF_INET else bytes(4) + numeral + bytes(4)
    name = struct.pack("H", FAMILY) + struct.pack("!H", PORT) + body
    names = [ctypes.create_string_buffer(name, 28) for _ in range(3)]
    texts = [ctypes.create_string_buffer(b"text %d" % i, 6) for i in range(3)]
    vectors = [
        ctypes.create_string_buffer(struct.pack("PN", ctypes.addressof(t), 6)) for t in texts
    ]
    headers = b"".join(
        struct.pack(
            "PIPNPNi4xI4x", ctypes.addressof(n), len(name), ctypes.addressof(v), 1, 0, 0, 0, 0
        )
        for n, v in zip(names, vectors)
    )
    batch = ctypes.create_string_buffer(headers)
    yield LIBC.sendmmsg(own.fileno(), batch, 3, 0)
    for buffer in names + texts:
        buffer.raw = bytes(len(buffer))
    yield LIBC.recvmmsg(own.fileno(), batch, 3, 0, None), [text.raw for text in texts]
    yield [each.raw[: len(name)] == name for each in names]
    own.sendto(b"single", (HOST, PORT))
    yield LIBC.recvmmsg(own.fileno(), batch, 3, MSG_WAITFORONE, None)


@behaviour
def names_of_both_ends():
    peer = call(b"n")
    accepted, named, theirs = eval(read_all(peer))
    yield accepted == named, accepted[0].removeprefix("::ffff:") == OWN == peer.getsockname()[0]
    yield accepted[1] == peer.getsockname()[1], theirs[0].removeprefix("::ffff:") == HOST, theirs[1]
    yield peer.getpeername()[:2] == (HOST, PORT), attempt(peer.connect, (HOST, PORT))


@behaviour
def binding():
    first, second = socket.socket(FAMILY), socket.socket(FAMILY)
    yield first.getsockname(), attempt(first.getpeername), attempt(first.recv, 1)
    first.bind(("", 7100))
    yield first.getsockname(), attempt(first.bind, ("", 7101)), attempt(second.bind, ("", 7100))
    yield attempt(second.bind, ("192.0.2.1" if FAMILY == socket.AF_INET else "2001:db8::1", 7102))
    second.bind((OWN, 0))
    yield second.getsockname()[0] == OWN, second.getsockname()[1] >= 1024
    first.connect((HOST, PORT))
    first.send(b"n")
    yield eval(read_all(first))[0][1]


@behaviour
def listening_and_loopback():
    four = socket.create_server(("", 7200))
    six = socket.create_server(("::", 7200), family=socket.AF_INET6)
    yield four.getsockname(), six.getsockname(), six.getsockopt(
        socket.IPPROTO_IPV6, socket.IPV6_V6ONLY
    )
    four.setblocking(False)
    yield attempt(four.accept), four.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)
    for listener, address in ((four, "127.0.0.1"), (six, "::1")):
        own = socket.create_connection((address, 7200))
        select.select([listener], [], [])
        fd = LIBC.accept4(listener.fileno(), None, None, socket.SOCK_NONBLOCK | socket.SOCK_CLOEXEC)
        accepted = socket.socket(fileno=fd)
        yield os.get_blocking(fd), os.get_inheritable(fd), accepted.getsockname(), own.getpeername()
        yield accepted.getpeername() == own.getsockname(), own.getsockname()[0]
    unbound = socket.socket()
    unbound.listen()
    yield unbound.getsockname()[0], unbound.getsockname()[1] > 0


@behaviour
def connecting_without_blocking():
    for port in (PORT, CLOSED_PORT):
        peer = socket.socket(FAMILY, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        watcher = select.epoll()
        watcher.register(peer, select.EPOLLOUT)
        yield attempt(peer.connect, (HOST, port))
        yield await_events(peer, select.POLLOUT), watcher.poll()[0][1]
        yield [peer.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) for _ in range(2)]
        yield attempt(lambda: peer.getpeername()[1]), os.get_blocking(peer.fileno())
    refused = socket.socket(FAMILY)
    yield attempt(refused.connect, (HOST, CLOSED_PORT)), os.get_blocking(refused.fileno())


@behaviour
def ways_to_read_and_write():
    peer = call(b"e")
    fd = peer.fileno()
    yield attempt(peer.recv, 1, socket.MSG_DONTWAIT), os.writev(fd, [b"ab", b"cd"])
    yield peer.recv(4, socket.MSG_PEEK | socket.MSG_WAITALL), fcntl.ioctl(
        fd, termios.FIONREAD, bytes(4)
    )
    pieces = [bytearray(1), bytearray(3)]
    yield os.readv(fd, pieces), pieces
    yield peer.sendmsg([b"e", b"f"]), peer.recvmsg(2, 0, socket.MSG_WAITALL)
    yield peer.sendto(b"g", (HOST, CLOSED_PORT)), peer.recvfrom(1)
    with open(__file__, "rb") as file:
        yield os.sendfile(fd, file.fileno(), 0, 9), peer.recv(9, socket.MSG_WAITALL)


@behaviour
def waiting():
    peer = call(b"e")
    yield [len(ready) for ready in select.select([peer], [peer], [peer], 0)]
    peer.send(b"x")
    readable = ctypes.create_string_buffer((1 << peer.fileno()).to_bytes(128, "little"))
    yield LIBC.pselect(peer.fileno() + 1, readable, None, None, None, None), peer.recv(1)
    watcher = select.epoll()
    watcher.register(peer, select.EPOLLIN | select.EPOLLRDHUP | select.EPOLLET)
    peer.send(b"y")
    yield watcher.poll()[0][1], watcher.poll(0.05), peer.recv(1)
    peer.shutdown(socket.SHUT_WR)
    yield await_events(peer, select.POLLIN | select.POLLRDHUP), peer.recv(1)


@behaviour
def options():
    peer = call(b"e")
    for level, name in (
        (socket.IPPROTO_TCP, socket.TCP_NODELAY),
        (socket.SOL_SOCKET, socket.SO_KEEPALIVE),
        (socket.SOL_SOCKET, socket.SO_REUSEADDR),
    ):
        yield peer.getsockopt(level, name), peer.setsockopt(level, name, 1), peer.getsockopt(
            level, name
        )
    names = (socket.SO_TYPE, socket.SO_DOMAIN, socket.SO_PROTOCOL)
    yield [peer.getsockopt(socket.SOL_SOCKET, name) for name in names]
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, 20_000))
    yield attempt(peer.recv, 1), fcntl.fcntl(peer, fcntl.F_GETFL), fcntl.fcntl(peer, fcntl.F_GETFD)
    fcntl.ioctl(peer, termios.FIONBIO, struct.pack("i", 1))
    yield fcntl.fcntl(peer, fcntl.F_GETFL)


@behaviour
def half_close():
    peer = call(b"d")
    peer.sendall(DATA)
    peer.shutdown(socket.SHUT_WR)
    yield read_all(peer), attempt(peer.send, b"more")


@behaviour
def resets():
    peer = call(b"r")
    pipes = []
    signal.signal(signal.SIGPIPE, lambda *_: pipes.append("SIGPIPE"))
    yield attempt(peer.recv, 1), attempt(peer.send, b"x"), peer.recv(1), pipes
    with call(b"w") as peer:
        call(b"n").recv(1)
        peer.setsockopt(*RESET_ON_CLOSE)
    yield read_all(call(b"l"))
    peer = call(b"?")
    yield peer.recv(1), peer.send(b"x"), await_events(peer, 0), attempt(peer.send, b"x")


@behaviour
def a_reader_that_stalls():
    peer = call(b"s")
    peer.setblocking(False)
    sent = 0
    while select.select([], [peer], [], 0.5)[1]:
        sent += peer.send(DATA)
    yield sent < 20_000_000


@behaviour
def copies_of_a_descriptor():
    peer = socket.socket(FAMILY)
    early = peer.dup()
    peer.connect((HOST, PORT))
    os.dup2(peer.fileno(), 100)
    peer.close()
    os.write(100, b"eone")
    os.close(100)
    yield early.recv(3, socket.MSG_WAITALL), early.getpeername()[:2] == (HOST, PORT)
    if os.fork() == 0:
        early.send(b"child %d" % early.getpeername()[1])
        os._exit(0)
    yield os.wait()[1], early.recv(10, socket.MSG_WAITALL)
    left, right = socket.socketpair()
    socket.send_fds(left, [b"."], [early.fileno()])
    passed = socket.socket(fileno=socket.recv_fds(right, 1, 1)[1][0])
    yield passed.getpeername()[:2] == (HOST, PORT), left.getsockname(), left.family


@behaviour
def a_program_that_inherits_it():
    yield read_all(call(b"xa line\n"))


@behaviour
def stdio():
    LIBC.fdopen.restype = ctypes.c_void_p
    stream = ctypes.c_void_p(LIBC.fdopen(call(b"e").detach(), b"r+"))
    line = ctypes.create_string_buffer(20)
    yield LIBC.fprintf(stream, b"%d lines\n", 42), LIBC.fflush(stream)
    LIBC.fgets(line, 20, stream)
    yield line.value, LIBC.fclose(stream)


@behaviour
def threads():
    def digest(number):
        peer = call(b"d")
        peer.sendall(DATA[: 1000 * number])
        peer.shutdown(socket.SHUT_WR)
        found[number] = read_all(peer)[:4]

    found = [None] * 20
    workers = [threading.Thread(target=digest, args=[number]) for number in range(20)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, workers))
    yield found


@behaviour
def unix_sockets_and_files():
    listener, own = socket.socket(socket.AF_UNIX), socket.socket(socket.AF_UNIX)
    listener.bind("\0behaviours")
    listener.listen()
    own.connect("\0behaviours")
    yield own.getpeername(), listener.accept()[1]
    yield LIBC.listen(0, 1), errno.errorcode[ctypes.get_errno()]
    yield LIBC.getsockname(999, None, None), errno.errorcode[ctypes.get_errno()]


if sys.argv[1] == "serve":
    serve()
HOST, OWN = sys.argv[2:]
FAMILY = socket.AF_INET6 if ":" in HOST else socket.AF_INET
for each in BEHAVIOURS:
    for answer in each():
        print(f"{each.__name__}: {answer}", flush=True)
