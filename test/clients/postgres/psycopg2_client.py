"""Drives psycopg2 on its default settings. Connection details come from the PG* variables."""
import datetime
import decimal

import psycopg2
import psycopg2.errors
import psycopg2.extras

connection = psycopg2.connect("")
cursor = connection.cursor()
cursor.execute("CREATE TABLE from_python LIKE kinds")
moment = datetime.datetime(2024, 2, 29, 23, 59, 59, 123456, datetime.timezone(datetime.timedelta(hours=-3)))
row = ("it's \\ é", True, -128, 32767, -(2**31), 2**63 - 1, 255, 65535, 2**32 - 1, 2**64 - 1, 0.5, float("inf"),
       decimal.Decimal("-12345678901234567890.1234"), b"\x00\\\xff", {"a": [1, None]}, datetime.date(2024, 2, 29), moment)
bound = tuple(psycopg2.extras.Json(value) if isinstance(value, dict) else value for value in row)
cursor.execute("INSERT INTO from_python VALUES %s", (bound,))
assert cursor.rowcount == 1
cursor.executemany("INSERT INTO from_python (s, ts) VALUES (%s, %s)", [(str(n), datetime.datetime(2020, 1, n)) for n in (1, 2, 3)])
connection.commit()

cursor.execute("SELECT * FROM from_python WHERE ts = %s AND s = ANY(%s)", (moment, [row[0]]))
found = tuple(bytes(value) if isinstance(value, memoryview) else value for value in cursor.fetchone())
assert found == row, found

span = datetime.timedelta(days=-2, seconds=3, microseconds=4)
cursor.execute("SELECT %s, %s, '2024-01-01 00:00:00.123456789'::timestamp(9)", (span, datetime.time(1, 2, 3)))
found = cursor.fetchone()
assert found[:2] == (span, datetime.time(1, 2, 3)) and found[2].microsecond == 123456, found

with connection.cursor("streamed") as streamed:
    streamed.itersize = 2
    streamed.execute("SELECT s FROM from_python WHERE ts < %s ORDER BY ts", (moment,))
    assert [name for (name,) in streamed] == ["1", "2", "3"]

try:
    cursor.execute("SELECT * FROM nothing")
    raise AssertionError("There was no error")
except psycopg2.errors.UndefinedTable:
    connection.rollback()
assert connection.notices == []

cursor.execute("DELETE FROM from_python WHERE s = %s", ("1",))
connection.rollback()
assert "not undone" in connection.notices[0]
print("done")
