#!/usr/bin/python3
"""lcmlog.py write FILE COUNT SIZE makes an LCM log of random messages.
lcmlog.py list FILE prints the checksum of each message in a log."""
import os
import struct
import sys
import zlib

# An event has a sync word, a number, a time in microseconds, and the sizes of its channel and data.
HEADER = struct.Struct(">IqqII")
SYNC = 0xEDA1DA01
CHANNEL = b"LAB"
INTERVAL = 100_000


def write(path, count, size):
    with open(path, "wb") as log:
        for number in range(int(count)):
            log.write(HEADER.pack(SYNC, number, (number + 1) * INTERVAL, len(CHANNEL), int(size)))
            log.write(CHANNEL + os.urandom(int(size)))


def list_messages(path):
    with open(path, "rb") as log:
        while header := log.read(HEADER.size):
            *_, channel_size, size = HEADER.unpack(header)
            channel, data = log.read(channel_size), log.read(size)
            if channel == CHANNEL:
                print(f"{zlib.crc32(data):08x}")


{"write": write, "list": list_messages}[sys.argv[1]](*sys.argv[2:])
