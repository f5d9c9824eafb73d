"""The parts of the table reader: rows of text, headings and numbers, dates and times."""
