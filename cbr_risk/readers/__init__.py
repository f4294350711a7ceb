"""Files as users bring them, turned into clean tables with a summary of what was assumed."""
