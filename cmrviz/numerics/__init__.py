"""General numerical building blocks."""
