import pytest

from renfdi_train.logs import LogOptions
from renfdi_train.logs.opening import open_log


@pytest.fixture
def decoded(saved):
    """Each readable signal's samples as (time, value), from a log and a database as text."""

    def decode(log, database, bus=""):
        options = LogOptions(dbc=f"{saved(database, 'net')}{bus}")
        with open_log(saved(log, "log"), options) as catalogue:
            tables, found = catalogue.tables, {}
            for (index, column), heading in catalogue.headings.items():
                if column and not heading.left_out and not tables[index].empty:
                    (block,) = tables[index].read([0, column])
                    samples = zip(*(each.tolist() for each in block.columns), strict=True)
                    found[heading.name] = [(round(t, 6), x) for t, x in samples if x is not None]
            return found

    return decode


@pytest.fixture
def readings(decoded):
    """The same without times, of frames as candump logs them, 0.1 s apart."""

    def read(frames, database, bus=""):
        log = "".join(f"({k / 10:f}) can0 {frame}\n" for k, frame in enumerate(frames.split()))
        return {name: [x for _, x in each] for name, each in decoded(log, database, bus).items()}

    return read
