"""Look-ahead that several searches share."""
