"""Tables in what a program prints."""
