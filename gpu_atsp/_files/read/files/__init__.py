"""From a path to text: opening, code pages, kinds of file, and delimiters."""
