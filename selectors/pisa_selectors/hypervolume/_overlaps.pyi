from pisa_protocol.arrays import Floats

class Overlaps:
    """For mutually nondominated points, in order of their first objective, while they are removed."""

    def __init__(self, points: Floats) -> None: ...
    def shared_corners(self, row: int) -> Floats:
        """Few points that dominate just what `row` shares with the remaining others."""

    def shared_volume_in_3d(self, row: int) -> float:
        """What those dominate, for three objectives."""

    def has_grown(self, row: int) -> bool:
        """Whether a removal may have raised its contribution since the start, or since its share was last asked."""

    def remove(self, row: int) -> None: ...
