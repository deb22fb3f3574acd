"""What the commands and the API share above a run: each job, from its inputs to its files.

`saved_run` is one run, `comparing` a comparison, and `scenario_files` the importers.
`comparison_result` is the API's side of a comparison.
"""
