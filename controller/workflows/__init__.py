"""What the commands and the API share above a run: each job from its inputs to its files."""
