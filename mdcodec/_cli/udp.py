"""udp://host:port, for sending and for listening."""

import ipaddress
import socket
import struct
from typing import Any
from urllib.parse import urlsplit

MAX_DATAGRAM = 65507
_RECEIVE_BUFFER = 8 << 20


class Address:
    """One host and port. For a multicast group, `interface` picks the network."""

    def __init__(self, url: str, interface: str | None) -> None:
        try:
            parts = urlsplit(url)
            host, port = parts.hostname, parts.port
            if not host or not port or parts.path.strip("/") or parts.query or parts.username:
                raise ValueError
        except ValueError:
            raise ValueError("an address has the form udp://127.0.0.1:5000") from None
        found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # IPv4 first, so that "localhost" is the same place for both ends.
        first = min(found, key=lambda item: item[0] != socket.AF_INET)
        self._family: socket.AddressFamily = first[0]
        self.address: tuple[Any, ...] = first[4]
        self._host = ipaddress.ip_address(self.address[0])
        self._interface = interface

    def sender(self, ttl: int) -> socket.socket:
        """Left unconnected, so that a receiver which is not yet there is no error."""
        if self._family == socket.AF_INET:
            level, hops, via = socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, socket.IP_MULTICAST_IF
        else:
            level = socket.IPPROTO_IPV6
            hops, via = socket.IPV6_MULTICAST_HOPS, socket.IPV6_MULTICAST_IF
        options: list[tuple[int, int, Any]] = []
        if self._host.is_multicast:
            options.append((level, hops, ttl))
            if self._interface:
                options.append((level, via, self._packed_interface()))
        return self._open(options, bind=False)

    def listener(self) -> socket.socket:
        """Bound to this address and no other."""
        options: list[tuple[int, int, Any]] = []
        if self._family == socket.AF_INET6:
            options.append((socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1))
        if self._host.is_multicast:
            join = (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP)
            if self._family == socket.AF_INET6:
                join = (socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP)
            options.append((socket.SOL_SOCKET, socket.SO_REUSEADDR, 1))
            options.append((*join, self._host.packed + self._packed_interface()))
        listener = self._open(options, bind=True)
        try:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        except OSError:
            pass  # Some systems refuse a size that Linux would only cap.
        return listener

    def _open(self, options: list[tuple[int, int, Any]], *, bind: bool) -> socket.socket:
        opened = socket.socket(self._family, socket.SOCK_DGRAM)
        try:
            for option in options:
                opened.setsockopt(*option)
            if bind:
                opened.bind(self.address)
        except OSError:
            opened.close()
            raise
        return opened

    def _packed_interface(self) -> bytes:
        """IPv4 names an interface by its address, and IPv6 by its index. Zero is the default."""
        if not self._interface:
            return bytes(4)
        try:
            if self._family == socket.AF_INET:
                return ipaddress.IPv4Address(self._interface).packed
            return struct.pack("@I", socket.if_nametoindex(self._interface))
        except (ValueError, OSError):
            raise ValueError(
                "--interface takes one of this machine's addresses for an IPv4 group, "
                "and an interface's name for an IPv6 group"
            ) from None
