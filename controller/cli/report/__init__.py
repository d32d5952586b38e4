"""farmctl report: a month of history, as one HTML page and one CSV file."""
