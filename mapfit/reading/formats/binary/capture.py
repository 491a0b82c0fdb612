"""Packet captures in pcap and pcapng.

The records are walked here, because the libraries return their times as floats, which lose
nanoseconds. A packet's content is looked at only for a filter, and is never kept.
"""

import itertools
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mapfit.base.errors import InputError
from mapfit.reading.cells.labels import EITHER
from mapfit.reading.formats.binary.packets import LINKS, NOT_IP, PROTOCOLS, Headers, decode
from mapfit.reading.formats.source import Source
from mapfit.reading.table import Batch, Pending, Remarks, RowError, Table, array_of, texts

FIELDS = ["time", "length", "protocol", "port", "src_port", "dst_port", "host", "src", "dst"]
_EITHER_SIDE = {"port": ("src_port", "dst_port"), "host": ("src", "dst")}
MAX_RECORD_BYTES = 16 << 20

# Byte order and nanoseconds per count of the fraction, by the magic number of pcap.
_PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_SECTION = b"\n\r\r\n"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
_RESOLUTION, _OFFSET = 9, 14
_BATCH = 1 << 14


class _Packet(NamedTuple):
    time: int
    length: int
    link: int
    data: bytes


class _CutOffError(Exception):
    pass


class _Stream:
    def __init__(self, source: Source) -> None:
        self._source, self._data, self._at = source, b"", 0
        self.packets = 0

    def damage(self, what: str) -> RowError:
        return RowError(self.packets + 1, f"the capture is damaged: {what}")

    def take(self, size: int, may_end: bool = False) -> bytes:
        if size > MAX_RECORD_BYTES or size < 0:
            raise self.damage("a record has an impossible length")
        if self._at + size > len(self._data):
            self._data, self._at = self._data[self._at :] + self._source.read(max(size, 1 << 20)), 0
            if size > len(self._data):
                if may_end and not self._data:
                    return b""
                raise _CutOffError
        self._at += size
        return self._data[self._at - size : self._at]


def matches(head: bytes) -> bool:
    return head[:4] in _PCAP or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDERS)


def read(source: Source, remarks: Remarks) -> Table:
    name, walk = ("pcap", _pcap) if source.head[:4] in _PCAP else ("pcapng", _pcapng)
    stream = _Stream(source)

    def packets() -> Iterator[_Packet]:
        try:
            for packet in walk(stream):
                if not 0 <= packet.time < 2**63:
                    raise stream.damage("the time is impossible")
                stream.packets += 1
                yield packet
        except _CutOffError:
            remarks.cut_off(f"packet {stream.packets + 1}")
        except (struct.error, IndexError, KeyError):
            raise RowError(stream.packets + 1, "the capture is damaged") from None

    def batches(indices: Sequence[int]) -> Iterator[Pending]:
        wanted, all_packets = [FIELDS[i] for i in indices], packets()
        decoder = _Decoder(wanted)
        while rows := [
            (p.time, p.length, decoder.headers(p)) if decoder.fields else p[:2]
            for p in itertools.islice(all_packets, _BATCH)
        ]:
            columns = [_column(field, rows) for field in wanted]
            yield partial(Batch, columns, range(stream.packets - len(rows) + 1, stream.packets + 1))
        decoder.remark(stream.packets, remarks)

    return Table(
        name,
        FIELDS,
        [_times([]), *[texts([])] * (len(FIELDS) - 1)],
        batches,
        "packet",
        time_column=0,
        lists_arrivals=True,
        spellings={FIELDS.index("protocol"): PROTOCOLS},
    )


class _Decoder:
    """Counts the packets that lack the wanted fields, which a filter would pass over in silence."""

    def __init__(self, wanted: Sequence[str]) -> None:
        sides = {side for field in wanted for side in _EITHER_SIDE.get(field, [field])}
        self.fields = [field for field in Headers._fields if field in sides]
        self._failures: Counter[int] = Counter()  # by link type
        self._not_ip = self._fragments = 0

    def headers(self, packet: _Packet) -> Headers:
        found = decode(packet.link, packet.data)
        if None in found and any(getattr(found, field) is None for field in self.fields):
            self._failures[packet.link] += 1
        self._not_ip += found is NOT_IP
        self._fragments += found.is_later_fragment
        return found

    def remark(self, count: int, remarks: Remarks) -> None:
        if failed := self._failures.total():
            foreign = ", ".join(map(str, sorted(self._failures.keys() - LINKS)))
            if failed == count and foreign:
                raise InputError(
                    f"its {count:,} packets could not be decoded; "
                    f"those of link type {foreign} can be filtered only by length"
                )
            remarks.warnings.append(
                f"{failed:,} of {count:,} packets could not be decoded, "
                f"and count as having no {' or '.join(self.fields)}"
            )
        if self._not_ip:
            remarks.notes.append(f"{self._not_ip:,} packets are not IP, and were not decoded")
        if self._fragments and any(field.endswith("port") for field in self.fields):
            remarks.notes.append(f"{self._fragments:,} packets are later fragments, without ports")


def _column(field: str, rows: Sequence[tuple[Any, ...]]) -> pa.Array:
    """Each row has the time, the length and, if they are needed, the headers."""
    if field == "time":
        return _times([row[0] for row in rows])
    if field == "length":
        return texts([str(row[1]) for row in rows])
    sides = [
        [getattr(row[2], side) or "" for row in rows] for side in _EITHER_SIDE.get(field, [field])
    ]
    return texts([EITHER.join(cell) if cell[0] else "" for cell in zip(*sides, strict=True)])


def _times(nanoseconds: list[Any]) -> pa.Array:
    return array_of(np.array(nanoseconds, np.int64), pa.timestamp("ns", "UTC"))


def _pcap(stream: _Stream) -> Iterator[_Packet]:
    header = stream.take(24)
    order, step = _PCAP[header[:4]]
    link = struct.unpack_from(order + "I", header, 20)[0] & 0xFFFF
    record = struct.Struct(order + "4I")
    while fields := stream.take(record.size, may_end=True):
        seconds, fraction, captured, length = record.unpack(fields)
        if fraction * step > 10**9:
            raise stream.damage("the time is impossible")
        yield _Packet(seconds * 10**9 + fraction * step, length, link, stream.take(captured))


def _pcapng(stream: _Stream) -> Iterator[_Packet]:
    order = "<"
    interfaces: list[tuple[int, int, int]] = []
    while start := stream.take(12, may_end=True):
        if start[:4] == _SECTION:
            order, interfaces = _SECTION_ORDERS[start[8:]], []
        kind, size = struct.unpack_from(order + "II", start)
        body = start[8:] + stream.take(size - 12)
        if body[-4:] != start[4:8]:
            raise stream.damage("a block's two lengths differ")
        if kind == _INTERFACE:
            interfaces.append(_interface(body[:-4], order))
        elif kind in (_PACKET, _OLD_PACKET):
            fields = order + ("5I" if kind == _PACKET else "H2x4I")
            index, high, low, captured, length = struct.unpack_from(fields, body)
            link, per_second, offset = interfaces[index]
            time = ((high << 32 | low) * 10**9 + per_second // 2) // per_second
            yield _Packet(time + offset * 10**9, length, link, body[20 : 20 + captured])
        elif kind == _SIMPLE_PACKET:
            raise RowError(stream.packets + 1, "the packet was captured without its time")


def _interface(body: bytes, order: str) -> tuple[int, int, int]:
    """The link type, the clock's counts per second, and its offset in seconds."""
    per_second, offset, at = 10**6, 0, 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(order + "HH", body, at)
        if code == _RESOLUTION:
            per_second = 2 ** (body[at + 4] & 0x7F) if body[at + 4] & 0x80 else 10 ** body[at + 4]
        elif code == _OFFSET:
            (offset,) = struct.unpack_from(order + "q", body, at + 4)
        at += 4 + size + -size % 4
    return struct.unpack_from(order + "H", body)[0], per_second, offset
