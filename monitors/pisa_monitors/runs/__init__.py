"""Carrying out a job: launching a pair, supervising it, and recording what it finds."""
