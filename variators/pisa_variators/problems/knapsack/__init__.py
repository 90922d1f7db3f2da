"""The multi-objective 0/1 knapsack problem."""
