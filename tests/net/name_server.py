"""A mock name server on one host, by default at its loopback address."""
import socket
import struct
import threading
from contextlib import suppress

TYPE_A = 1


class NameServer:
    """Answers from `records`, a list of IPv4 addresses by name; None there means silence."""

    def __init__(self, host, address="127.0.0.1"):
        self.records = {}
        self.asked = []
        self.socket = host.open_socket(kind=socket.SOCK_DGRAM)
        self.socket.bind((address, 53))
        self.socket.settimeout(0.05)
        self.closing = False
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()
        host.cleanup.callback(self.close)

        (host.folder / "resolv.conf").write_text(f"nameserver {address}\n"
                                                 "options timeout:30 attempts:5\n")
        (host.folder / "nsswitch.conf").write_text("hosts: dns\n")
        mounts = "".join(f"mount --bind {host.folder}/{name} /etc/{name} && "
                         for name in ("resolv.conf", "nsswitch.conf"))
        self.wrapper = ["unshare", "--mount", "sh", "-c", mounts + 'exec "$@"', "-"]

    def serve(self):
        while not self.closing:
            with suppress(TimeoutError):
                query, client = self.socket.recvfrom(512)
                if answer := self.answer(query):
                    self.socket.sendto(answer, client)

    def answer(self, query):
        labels, end = [], 12
        while size := query[end]:
            labels.append(query[end + 1:end + 1 + size].decode())
            end += 1 + size
        name, question = ".".join(labels), query[12:end + 5]
        self.asked.append(name)
        addresses = self.records.get(name, [])
        if addresses is None:
            return None
        flags = 0x8180 if name in self.records else 0x8183  # no such name
        if int.from_bytes(question[-4:-2], "big") != TYPE_A:
            addresses = []
        return (query[:2] + struct.pack("!5H", flags, 1, len(addresses), 0, 0) + question
                + b"".join(struct.pack("!HHHIH", 0xC00C, TYPE_A, 1, 0, 4) + socket.inet_aton(item)
                           for item in addresses))

    def close(self):
        self.closing = True
        self.thread.join()
        self.socket.close()
