"""Users' tables: one reader for CSV, TSV and xlsx, and an interpreter for each kind of table."""
