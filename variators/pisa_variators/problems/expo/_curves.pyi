from pisa_protocol.arrays import Floats, Integers

HIGHEST_SCALE: float

class Analysis:
    def __init__(self, service: Floats, demands: Floats, chains: Integers, traffic: Floats, memories: Floats) -> None:
        """Shapes: (resources, lower and upper, 3), (tasks, resources), (flows, tasks in order, then -1),
        (scenarios, flows, lower curve + upper curve + deadline + fixed), (scenarios,).
        """

    def scales(self, designs: Integers) -> Floats:
        """(designs, scenarios). A row holds the allocation, each scenario's binding, then each one's priorities."""
