"""MigH, the paper's migration-aware heuristic (Algorithm 1), with repairs."""
