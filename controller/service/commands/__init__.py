"""The one path of every command."""
