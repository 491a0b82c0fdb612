"""One set of arrivals, to be written in many ways. It spans the end of summer time in Europe."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl

MILLIS = np.cumsum(np.append(0, np.random.default_rng(0).integers(1, 3_000_000, 150)))
GAPS = np.diff(MILLIS) / 1000
START = datetime(2023, 10, 28, 9, 30, tzinfo=UTC)
EPOCH_MS = (MILLIS + int(START.timestamp()) * 1000).tolist()
MOMENTS = [START + timedelta(milliseconds=int(ms)) for ms in MILLIS]
SECONDS = [f"{ms // 1000}.{ms % 1000:03d}" for ms in MILLIS]
WHOLE_GAPS = np.diff(MILLIS // 1000)
SIZES = np.random.default_rng(1).integers(60, 1500, len(MILLIS))


def lines(rows, header=None):
    return "".join(f"{row}\n" for row in ([header] if header else []) + list(rows))


def table(pattern, times=SECONDS, header=None):
    return lines(
        (
            pattern.format(t=t, i=i, size=size)
            for i, (t, size) in enumerate(zip(times, SIZES, strict=True), 1)
        ),
        header,
    )


def spelled(pattern, moments=MOMENTS):
    return [t.strftime(pattern.replace("%3", f"{t.microsecond // 1000:03d}")) for t in moments]


def workbook(rows, number_format=None):
    """Gives a function that saves it. The format is that of the last column."""

    def write(path):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for row in book.active.iter_rows(min_row=2) if number_format else ():
            row[-1].number_format = number_format
        book.save(path)

    return write


def udp(port):
    addresses = bytes([10, 1, 2, 3, 10, 9, 8, 7])
    ip = struct.pack(">BBHHHBBH", 0x45, 0, 28, 0, 0, 64, 17, 0) + addresses
    return bytes(12) + b"\x08\x00" + ip + struct.pack(">4H", 40000, port, 8, 0)


def pcap(nanoseconds, order="<", nano=True, ports=(53,), link=1, packets=()):
    data = struct.pack(
        order + "IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, 65535, link
    )
    packets = packets or [udp(port) for port in ports]
    for i, time in enumerate(nanoseconds):
        packet = packets[i % len(packets)]
        data += (
            struct.pack(
                order + "4I",
                time // 10**9,
                time % 10**9 // (1 if nano else 1000),
                len(packet),
                len(packet),
            )
            + packet
        )
    return data


def pcapng(nanoseconds, order="<", digits=(9,)):
    """With one interface for each resolution, taking turns."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    data = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    for count in digits:
        option = b"" if count == 6 else struct.pack(order + "HHB3x", 9, 1, count)
        data += block(1, struct.pack(order + "HHI", 1, 0, 65535) + option)
    for i, time in enumerate(nanoseconds):
        ticks, packet = time // 10 ** (9 - digits[i % len(digits)]), udp(53)
        data += block(
            6,
            struct.pack(
                order + "5I",
                i % len(digits),
                ticks >> 32,
                ticks & 0xFFFFFFFF,
                len(packet),
                len(packet),
            )
            + packet,
        )
    return data + block(5, bytes(12))
