"""Problems that users bring: Python functions, pymoo problems and programs."""
