"""From what the user asks for to a job, which fixes the runs of one pair."""
