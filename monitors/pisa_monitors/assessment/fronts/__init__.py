"""Reading the front files of other tools."""
