"""The interfaces of a selector and a variator: what the author of a plug-in reads."""
