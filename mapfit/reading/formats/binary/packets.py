"""The protocol, the ports and the addresses of a captured packet.

Only the headers' lengths and types are followed, so a packet that the capture cut short still
tells all that it holds. That takes under half the time of dpkt, which builds every layer.
"""

import socket
from typing import NamedTuple

# The name that a protocol is shown by, and then the others that a filter knows.
_NAMES = {
    1: "icmp",
    2: "igmp",
    4: "ipip",
    6: "tcp",
    17: "udp",
    33: "dccp",
    41: "ipv6",
    47: "gre",
    50: "esp",
    51: "ah",
    58: "icmpv6 icmp6 ipv6-icmp icmp",
    88: "eigrp",
    89: "ospf",
    103: "pim",
    112: "vrrp",
    115: "l2tp",
    132: "sctp",
    136: "udplite",
}
_SPELLINGS = [[*_NAMES.get(number, "").split(), str(number)] for number in range(256)]
PROTOCOLS = {spellings[0]: spellings for spellings in _SPELLINGS}
_WITH_PORTS = {6, 17, 33, 132, 136}
_FRAGMENT, _AUTHENTICATION = 44, 51
_EXTENSIONS = {0, 43, _FRAGMENT, _AUTHENTICATION, 60}  # of IPv6

# Layers are named by their EtherType. Those that have none get a number that is none.
_IP, _IPV6, _PPP, _PPPOE, _NOT_IP, _UNKNOWN = 0x0800, 0x86DD, 0x880B, 0x8864, -1, -2
_VLAN = {0x8100, 0x88A8, 0x9100, 0x9200, 0x9300}
_MPLS = {0x8847, 0x8848}
# ARP and RARP, flow control, link aggregation, PPPoE's discovery, 802.1X, LLDP, PTP, keep-alives.
_CONTROL = {_NOT_IP, 0x0806, 0x8035, 0x8808, 0x8809, 0x8863, 0x888E, 0x88CC, 0x88F7, 0x9000}
_IN_PPP = {0x21: _IP, 0x57: _IPV6, 0x281: 0x8847, 0x283: 0x8848}
_MAX_FRAME_LENGTH = 1500  # up to here, Ethernet's field is a length, and LLC follows

# By link type: where the header has the EtherType, and where it ends.
_TYPED_LINKS = {1: (12, 14), 104: (2, 4), 113: (14, 16), 276: (0, 20)}
# By link type: the layer that always follows, and where it starts.
_PLAIN_LINKS = {
    **dict.fromkeys((0, 108), (_IP, 4)),
    **dict.fromkeys((12, 14, 101, 228, 229), (_IP, 0)),
    **dict.fromkeys((9, 50), (_PPP, 0)),
    51: (_PPPOE, 0),
}
LINKS = _TYPED_LINKS.keys() | _PLAIN_LINKS.keys()


class Headers(NamedTuple):
    """A field is empty if the packet has none, and None if it could not be decoded."""

    protocol: str | None = None
    src_port: str | None = None
    dst_port: str | None = None
    src: str | None = None
    dst: str | None = None
    is_later_fragment: bool = False


NOT_IP = Headers("", "", "", "", "")


def decode(link: int, data: bytes) -> Headers:
    try:
        layer, at = _network_layer(link, data)
        if layer in (_IP, _IPV6) and data[at] >> 4 in (4, 6):
            return (_ipv4 if data[at] >> 4 == 4 else _ipv6)(data, at)
    except (IndexError, ValueError):  # it ends before its addresses do
        return Headers()
    return NOT_IP if layer in _CONTROL else Headers()


def _short(data: bytes, at: int) -> int:
    return data[at] << 8 | data[at + 1]


def _network_layer(link: int, data: bytes) -> tuple[int, int]:
    """What lies under all tags and wrappers, and where it starts."""
    if link in _TYPED_LINKS:
        field, at = _TYPED_LINKS[link]
        layer = _short(data, field)
    else:
        layer, at = _PLAIN_LINKS.get(link, (_UNKNOWN, 0))
    while layer not in (_IP, _IPV6):
        if layer in _VLAN:
            layer, at = _short(data, at + 2), at + 4
        elif layer in _MPLS:
            layer, at = _IP if data[at + 2] & 1 else layer, at + 4
        elif layer == _PPPOE:
            layer, at = _PPP, at + 6
        elif layer == _PPP:
            at += 2 * data.startswith(b"\xff\x03", at)
            # An odd byte ends the number, whose leading zero may be left out.
            number, at = (data[at], at + 1) if data[at] & 1 else (_short(data, at), at + 2)
            layer = _IN_PPP.get(number, _NOT_IP if number >= 0x8000 else _UNKNOWN)
        elif 0 <= layer <= _MAX_FRAME_LENGTH and data.startswith(b"\xaa\xaa\x03\0\0\0", at):
            layer, at = _short(data, at + 6), at + 8
        elif 0 <= layer <= _MAX_FRAME_LENGTH and data.startswith((b"BB\x03", b"\xaa\xaa\x03"), at):
            return _NOT_IP, at  # the spanning tree, or a vendor's own protocol
        else:
            break
    return layer, at


def _ipv4(data: bytes, at: int) -> Headers:
    size = 4 * (data[at] & 15)
    if size < 20:
        return Headers()
    hosts = [socket.inet_ntop(socket.AF_INET, data[k : k + 4]) for k in (at + 12, at + 16)]
    return _transport(data[at + 9], data, at + size, hosts, _short(data, at + 6) & 0x1FFF > 0)


def _ipv6(data: bytes, at: int) -> Headers:
    hosts = [socket.inet_ntop(socket.AF_INET6, data[k : k + 16]) for k in (at + 8, at + 24)]
    number, at, later = data[at + 6], at + 40, False
    while number in _EXTENSIONS:
        if later or at + 4 > len(data):
            return Headers(None, None, None, hosts[0], hosts[1])
        if number == _FRAGMENT:
            size, later = 8, _short(data, at + 2) >> 3 > 0
        else:
            size = 8 + data[at + 1] * (4 if number == _AUTHENTICATION else 8)
        number, at = data[at], at + size
    return _transport(number, data, at, hosts, later)


def _transport(number: int, data: bytes, at: int, hosts: list[str], later: bool) -> Headers:
    """What a `later` fragment has in the place of the ports is payload."""
    ports: tuple[str | None, str | None] = "", ""
    if number in _WITH_PORTS and not later:
        whole = at + 4 <= len(data)
        ports = (str(_short(data, at)), str(_short(data, at + 2))) if whole else (None, None)
    return Headers(_SPELLINGS[number][0], *ports, hosts[0], hosts[1], later)
