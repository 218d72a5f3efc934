"""Writes erp.db, a small SQLite database that stands for an ERP. Run it again with --later for the next day's."""

import sqlite3
import sys
from contextlib import closing

FIRST_DAY = """
DROP TABLE IF EXISTS sale;
DROP TABLE IF EXISTS sale_line;
CREATE TABLE sale (id INTEGER PRIMARY KEY, number TEXT, customer TEXT, delivery DATE, state TEXT);
CREATE TABLE sale_line (sale INTEGER, position INTEGER, product TEXT, quantity NUMERIC);
INSERT INTO sale VALUES
    (1, 'SO-1', 'Birch & Co', '2027-01-18', 'confirmed'),
    (2, 'SO-2', 'Cedar Cafes', '2027-02-12', 'confirmed');
INSERT INTO sale_line VALUES (1, 1, 'round table', 130), (1, 2, 'square table', 300), (2, 1, 'round table', 100);
"""
NEXT_DAY = """
UPDATE sale SET delivery = '2027-03-11' WHERE id = 2;
DELETE FROM sale_line WHERE sale = 1 AND position = 2;
"""

with closing(sqlite3.connect("erp.db")) as database:
    database.executescript(FIRST_DAY + (NEXT_DAY if "--later" in sys.argv else ""))
