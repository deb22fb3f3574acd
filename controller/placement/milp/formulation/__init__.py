"""The working MILP: its variables, constraints and cuts."""
