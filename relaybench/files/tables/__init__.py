"""Reading tables: a text file or workbook becomes a `Table` of cells, then named `Columns`."""
