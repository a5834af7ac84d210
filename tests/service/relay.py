"""A slow network link, as a TCP relay between two ports on loopback."""

import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    """All connections share one rate on the way back from the target."""

    daemon_threads = True

    def __init__(self, target_port, bytes_per_second):
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        self.bytes_returned = 0
        self._target = ("127.0.0.1", target_port)
        self._rate = bytes_per_second
        self._wire = threading.Lock()

    def finish_request(self, request, client_address):
        with socket.create_connection(self._target) as target:
            threading.Thread(target=self._copy, args=(request, target, False), daemon=True).start()
            self._copy(target, request, True)

    def _copy(self, source, destination, is_slow):
        with suppress(OSError):
            while piece := source.recv(32 * 1024):
                if is_slow:
                    with self._wire:
                        self.bytes_returned += len(piece)
                        time.sleep(len(piece) / self._rate)
                destination.sendall(piece)
            destination.shutdown(socket.SHUT_WR)


@contextmanager
def slow_relay(target_port, bytes_per_second):
    with Relay(target_port, bytes_per_second) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
