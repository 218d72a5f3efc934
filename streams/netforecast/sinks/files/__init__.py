"""Writes results as CSV or Parquet files, or as a workbook."""
