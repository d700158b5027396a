"""Prints payloads that pysparkplug writes, by name."""
import json
from datetime import datetime, timezone

from pysparkplug import DataType as T
from pysparkplug import DBirth, DCmd, DData, DDeath, Metric, NBirth, NDeath, State

START = 1767225600000


def named(ms, name, alias, datatype, value):
    return Metric(timestamp=START + ms, name=name, alias=alias, datatype=datatype, value=value)


def aliased(ms, alias, datatype, value, **flags):
    return Metric(timestamp=START + ms, name=None, alias=alias, datatype=datatype, value=value, **flags)


def pump(ms, seq, temp, rpm):
    """Each of `temp` and `rpm` is an alias and a value."""
    return DBirth(START + ms, seq, (
        named(ms - 60_000, 'Inputs/Temp', temp[0], T.INT16, temp[1]),
        named(ms, 'rpm', rpm[0], T.DOUBLE, rpm[1]),
        named(ms, 'Serial', 9, T.STRING, 'not wanted'),
    ))


def bd_seq(ms, number):
    return named(ms, 'bdSeq', None, T.INT64, number)


TYPES = [
    (T.INT8, -128), (T.INT16, -2), (T.INT32, -(2**31)), (T.INT64, -(2**63)), (T.UINT8, 255), (T.UINT16, 65535),
    (T.UINT32, 2**32 - 1), (T.UINT64, 2**64 - 1), (T.FLOAT, 0.5), (T.DOUBLE, float('nan')), (T.BOOLEAN, False),
    (T.STRING, 'on'), (T.DATETIME, datetime(2026, 1, 1, tzinfo=timezone.utc)), (T.BYTES, b'\x02\x19'),
    (T.INT8_ARRAY, (-1, 2)), (T.INT16_ARRAY, (-300, 2)), (T.INT32_ARRAY, (-70000, 2)), (T.INT64_ARRAY, (-(2**40), 2)),
    (T.UINT8_ARRAY, (255, 2)), (T.UINT16_ARRAY, (65535, 2)), (T.UINT32_ARRAY, (2**32 - 1, 2)),
    (T.UINT64_ARRAY, (2**64 - 1, 2)), (T.FLOAT_ARRAY, (0.5, -2)), (T.DOUBLE_ARRAY, (0.1, -2)),
    (T.BOOLEAN_ARRAY, (True, False, False, False, False, False, False, False, True)), (T.STRING_ARRAY, ('a', '', 'b')),
]

payloads = {
    'node birth': NBirth(START, 0, (bd_seq(0, 4), named(0, 'Node Control/Rebirth', None, T.BOOLEAN, False))),
    'birth': pump(0, 1, (1, -5), (2, 100)),
    'rpm at once': DData(START, 2, (aliased(0, 2, T.DOUBLE, 110),)),
    'temp': DData(START + 1000, 3, (aliased(1000, 1, T.INT16, -7),)),
    'serial': DData(START + 2000, 4, (aliased(2000, 9, T.STRING, 'other'),)),
    'two times': DData(START + 4000, 5, (aliased(3500, 1, T.INT16, 8), aliased(3000, 2, T.DOUBLE, 120))),
    'null temp': DData(START + 5000, 6, (aliased(5000, 1, T.INT16, None),)),
    'temp by name': DData(START + 6000, 7, (named(6000, 'Inputs/Temp', None, T.INT16, -9),)),
    'history': DData(START + 7000, 8, (
        aliased(-9000, 1, T.INT16, 1, is_historical=True),
        aliased(-9000, 2, T.DOUBLE, 10, is_historical=True),
        aliased(-8000, 1, T.INT16, 2, is_historical=True),
    )),
    'rpm': DData(START + 8000, 9, (aliased(8000, 2, T.DOUBLE, 130),)),
    'death': DDeath(START + 7500, 9),
    'node death': NDeath(START - 1, bd_seq(-1, 4)),
    'old node death': NDeath(START - 90_000, bd_seq(-90_000, 3)),
    'node rebirth': NBirth(START + 10_000, 0, (bd_seq(10_000, 5),)),
    'rebirth': pump(10_000, 1, (2, 20), (1, 200)),
    'after rebirth': DData(START + 11_000, 2, (aliased(11_000, 1, T.DOUBLE, 210),)),
    'command': DCmd(START, (named(0, 'rpm', None, T.DOUBLE, 9999),)),
    'state': State(START, True),
    'types birth': DBirth(START, 1, tuple(named(0, t.name, at, t, None) for at, (t, _) in enumerate(TYPES))),
    'types': DData(START + 1, 2, tuple(aliased(1, at, t, value) for at, (t, value) in enumerate(TYPES))),
}
print(json.dumps({name: payload.encode().hex() for name, payload in payloads.items()}, indent=2))
