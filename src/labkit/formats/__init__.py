"""One module a file format."""

from labkit.formats.reading import read, read_table
from labkit.formats.sheets import write_table
from labkit.formats.table import Column, DataTable

__all__ = ["Column", "DataTable", "read", "read_table", "write_table"]
