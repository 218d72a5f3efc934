"""Writes results as CSV files or as a workbook."""
