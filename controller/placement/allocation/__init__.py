"""The allocation state on which heuristics build a plan, one user at a time.

- `embedding`: the data types. An embedding is one user's gNB and chain of instances.
- `state`: checks, adds and removes embeddings, with undo.
- `requests`, `first_fit`: phases 1 and 2 of the paper's Algorithm 1.
- `residual_capacity`, `link_loads`, `delay_slack`: indexes that keep each step fast.

Here and in the heuristics, every `try_*` returns True on success. The cause of a failure comes from
`infeasibility`.
"""
