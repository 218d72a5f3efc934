"""Finds the tables among folders and workbooks, and reads each file format into a Grid."""
