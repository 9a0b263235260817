"""The recipe editor, which `stepchord edit` opens in a browser."""
