"""Many runs: their grid, the processes or cluster that make them, and their saved folder."""
