"""Tables as people save them: CSV, text columns and workbooks.

    grid, workbook (xlsx, sheets)     bytes to rows of cells
    finding (row_kinds, alignment)    rows to blocks, each with its headings and labels
    layouts                           a block to simple tables, with one point a row
    input_table (scales, account)     a table's columns in our units, and how they were understood
    datasets (selection, mixtures, compositions, masses, repeats), pure, coefficients, vle

The texts are understood by numerals (a cell), headings, quantities and units (a heading), labels
(a line) and spaced (a line with no separator).
"""
