"""Tables of any kind: delimited text and workbooks, as matrices or lists."""
