"""Tables with a column of RSSI for each device, turned into one row for each reading."""

import re
from dataclasses import replace

import numpy as np

from lidaus_flight.arrays import Floats
from lidaus_flight.ble.identity import is_address, parse_payload
from lidaus_flight.ble.table_senders import DEVICE, SENDER_COLUMNS
from lidaus_flight.errors import InputError
from lidaus_flight.files.columns import Column, bare_name
from lidaus_flight.files.numbers import parse_number
from lidaus_flight.files.table import Labels, Table

MAX_CELLS = 10_000_000
_LOUDEST_DBM = -10.0
_RSSI_SHARE = 0.9  # of a column's numbers, once its commonest one, which may be a filler, is set aside
# What else a logger records that can look like an RSSI.
_NO_DEVICE = re.compile(
    r"(yaw|heading|bearing|azimuth|pitch|roll|angle|orientation|theta|lat|latitude|lon|lng|longitude|temp|temperature"
    r"|txpower|measuredpower|power|noise|noisefloor|threshold|(mag|acc|gyr)[a-z]*|mean|average|min|max)"
    r"(deg|degrees|rad|dbm|db|c)?"
)
_DECORATION = re.compile(r"^rssi?[ _:.-]+|[ _-]*[(\[]dbm?[)\]]$|[ _-]+(rssi?|dbm)(?=$|[ _(\[-])", re.IGNORECASE)


def lengthen(table: Table, rssi: Column) -> tuple[Table, list[str]] | None:
    """The table with a device and an RSSI in each row, and the headers of the columns that hold no device.

    None if it is no wide table. A device that was never heard is among the values of the device column, with no row.
    """
    names = {at: _DECORATION.sub("", table.header.cells[at].strip()) for at in table.others}
    heard = [at for at, name in names.items() if name and _holds_rssi(name, table.others[at])]
    stems = {_stem(names[at]) for at in heard}
    devices = [at for at, name in names.items() if at in heard or _is_id(name) or (name and _stem(name) in stems)]
    rest = [table.header.cells[at] for at in names if at not in devices and names[at]]
    # One or two such columns beside a column of senders are more likely an RSSI under a name that we do not know.
    has_senders = any(column.match(name) for name in rest for column in SENDER_COLUMNS)
    if not heard or (not any(_is_id(names[at]) for at in heard) and len(devices) < (3 if has_senders else 2)):
        return None
    if len(devices) * len(table.line) > MAX_CELLS:
        raise InputError(f"{table.path}: the table has more than the limit of {MAX_CELLS:,} cells of RSSI")
    rssi_dbm: Floats = np.column_stack([table.numbers_in(at, rssi) for at in devices])
    row, device = np.nonzero(np.isfinite(rssi_dbm))
    long = replace(table, others={}).at(row)
    texts = {DEVICE.key: Labels(device, [names[at] for at in devices])}
    return replace(long, numbers={**long.numbers, rssi.key: rssi_dbm[row, device]}, texts=texts), rest


def _is_id(name: str) -> bool:
    return is_address(name) or parse_payload(name) is not None


def _stem(name: str) -> str:
    return re.sub(r"\d+", "#", name)


def _holds_rssi(name: str, cells: Labels) -> bool:
    if _NO_DEVICE.fullmatch(bare_name(name)):
        return False
    values = np.array([(parse_number(text) or (np.nan,))[0] for text in cells.values])
    counts = np.bincount(cells.codes, minlength=len(values)) * np.isfinite(values)
    like_rssi = (values > -127) & (values <= _LOUDEST_DBM)
    unlike = counts * ~like_rssi
    readings = int(counts[like_rssi].sum())
    return readings > 0 and readings >= _RSSI_SHARE * (counts.sum() - unlike.max())
