import shlex
import struct

import pytest

from renfdi_train.logs import LogOptions
from renfdi_train.logs.survey import survey
from renfdi_train.logs.survey.train_command import train_command
from tests.renfdi_train.logs.reading import read, values


def ulog(**topics):
    """Each topic has microseconds, and a field `x` that counts them."""
    records = []
    for at, (name, stamps) in enumerate(topics.items()):
        records.insert(0, (b"F", f"{name}:uint64_t timestamp;float x;".encode()))
        records.append((b"A", struct.pack("<BH", 0, at) + name.encode()))
        records += [(b"D", struct.pack("<HQf", at, t, k * k % 7)) for k, t in enumerate(stamps)]
    packed = (struct.pack("<Hc", len(body), kind) + body for kind, body in records)
    return b"ULog\x01\x12\x35\x01" + bytes(8) + b"".join(packed)


STAMPS = range(30_000_000, 31_000_000, 20_000)


@pytest.mark.parametrize(("place", "stamp"), [(0, 0), (20, 0), (50, 0), (20, 2**50)])
def test_one_bad_stamp_costs_its_row_alone(saved, place, stamp):
    log = read(saved(ulog(baro=[*STAMPS[:place], stamp, *STAMPS[place:]])), "x")
    assert [each.time.tolist() for each in log.segments] == [[t / 1e6 for t in STAMPS]]


def test_the_suggested_command_leaves_out_events_that_cannot_be_lined_up(saved):
    path = saved(
        ulog(ack=[30_500_000, 30_520_000, 9_000_000, 9_020_000], baro=STAMPS, mag=STAMPS[1::2])
    )
    words = shlex.split(train_command([survey(path)], LogOptions()))
    assert words[-2:] == ["--sensors", "baro.x,mag.x"]
    assert len(values(path, "baro.x", "mag.x")[0]) == 49
