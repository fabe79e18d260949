"""How large a user's file may be. Each limit is far above what a laboratory produces."""

MB = 1_000_000
MAX_FILE_BYTES = 20 * MB
"""Of a table, a log or a ThermoML file; and of a workbook once it is unpacked."""
MAX_SETTINGS_BYTES = 1 * MB
MAX_ROWS = 200_000
MAX_COLUMNS = 500
MAX_CELLS = 2_000_000
MAX_TABLES = 2000
"""Sheets, blocks of one file, or ThermoML datasets."""
MAX_XML_ELEMENTS = 500_000
MAX_NESTING = 50
