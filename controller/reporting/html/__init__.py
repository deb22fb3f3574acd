"""report.html: a run or a comparison as one file that works offline.

`run` and `comparison` each gather a page's content, and `page` renders it from `templates/` and
`static/`. `slot_charts` and `slot_explorer` prepare the scripts' data, and `reproduce` the commands
that repeat a run. `rebuild` is `ctl report`.
"""
