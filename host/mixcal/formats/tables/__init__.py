"""Tables as people save them: CSV, text columns and workbooks.

bytes → grid (cells) → blocks (headings, labels, rows) → input_table (columns) → datasets
"""
