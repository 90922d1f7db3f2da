"""The one import for users."""
