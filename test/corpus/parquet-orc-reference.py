"""Prints what pyarrow reads from Parquet and ORC files, in the forms of docs/parquet-and-orc.md.

The output is a JSON object of each path's rows. What JSON lacks is tagged: {"$bigint"}, {"$bytes"} and {"$number"}.
"""

import datetime
import json
import sys

import pyarrow as pa
import pyarrow.orc
import pyarrow.parquet

DIGITS = {"ms": 3, "us": 6, "ns": 9}
EPOCH = datetime.datetime(1970, 1, 1)


def moment(ticks, unit):
    seconds, fraction = divmod(ticks, 10 ** DIGITS[unit])
    return f"{(EPOCH + datetime.timedelta(seconds=seconds)).isoformat()}.{fraction:0{DIGITS[unit]}}"


def form(scalar):
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if pa.types.is_map(kind):
        return [{"key": form(entry[0]), "value": form(entry[1])} for entry in scalar.values]
    if pa.types.is_list(kind):
        return [form(element) for element in scalar.values]
    if pa.types.is_struct(kind):
        return {field.name: form(scalar[index]) for index, field in enumerate(kind)}
    if pa.types.is_timestamp(kind):
        return moment(scalar.value, kind.unit) + ("Z" if kind.tz else "")
    if pa.types.is_time(kind):
        return moment(scalar.value, kind.unit).split("T")[1]
    value = scalar.as_py()
    if pa.types.is_date(kind):
        return value.isoformat()
    if pa.types.is_decimal(kind):
        return format(value, "f")
    if pa.types.is_integer(kind) and kind.bit_width == 64:
        return {"$bigint": str(value)}
    if pa.types.is_floating(kind):
        return {"$number": json.dumps(value)}
    if isinstance(value, bytes):
        return {"$bytes": value.hex()}
    return value


def rows(path):
    if path.endswith(".orc"):
        table = pyarrow.orc.read_table(path)
    else:
        table = pyarrow.parquet.ParquetFile(path).read()
    columns = [[form(scalar) for scalar in column] for column in table.columns]
    return [dict(zip(table.column_names, values)) for values in zip(*columns)]


json.dump({path: rows(path) for path in sys.argv[1:]}, sys.stdout)
