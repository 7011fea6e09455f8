"""Files that are no text: workbooks, and NumPy's arrays."""
