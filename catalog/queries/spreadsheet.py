"""Keeping text from running as a formula when a CSV file is opened in a spreadsheet.

Text that begins like a formula gets an apostrophe in front, unless all of it is a number, such as the id -12.
So does text that only looks guarded already, so that a reader may take one apostrophe off all that does.
The rule has a Python form and an SQL form.
"""

import re

from psycopg import sql

FORMULA_STARTS = "=+-@\t\r\n"
NUMBER = r"^[+-]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\Z"


def as_text(text: str) -> str:
    risky = text.lstrip("'").startswith(tuple(FORMULA_STARTS)) and not re.match(NUMBER, text)
    return f"'{text}" if risky else text


def column_as_text(name: str) -> sql.Composed:
    return sql.SQL(
        "CASE WHEN ascii(ltrim({column}, '''')) = ANY ({starts}) AND {column} !~ {number} "
        "THEN '''' || {column} ELSE {column} END AS {column}"
    ).format(column=sql.Identifier(name), starts=[ord(start) for start in FORMULA_STARTS], number=NUMBER)
