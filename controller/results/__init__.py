"""The result file of a run.

Read `records` first: it defines the file. `recording` makes the records, `writing` and `csv_tables`
save them, and `reading` loads them. `plan_verification` recomputes a file's plans, and `verdict`
compares its delays with the budgets. `metrics` is the table of all that is tabulated and drawn.
"""
