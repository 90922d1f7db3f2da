"""The built-in selectors, and a base for selectors that rank and truncate."""

from .ranking import RankingParameters, RankingSelector

__all__ = ["RankingParameters", "RankingSelector"]
