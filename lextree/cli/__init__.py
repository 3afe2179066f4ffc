"""The commands. Each module parses one command's options and calls the public API."""
