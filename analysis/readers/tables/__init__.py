"""Tables: delimited text, workbooks, and what loggers export."""
