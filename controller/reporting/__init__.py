"""Shows results to people: in the `terminal`, as `figures` for print, and as an `html` report.

The `*_statements`, `programs` and `summary_tables` have the text that the terminal and the report
share. `comparison_files` writes all the outputs of a comparison.
"""
