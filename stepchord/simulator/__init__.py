"""Running recipes in virtual time, with no servers."""
