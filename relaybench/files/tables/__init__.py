"""Tables as people save them: text or workbook → `Table` of cells → `Columns` with a meaning."""
