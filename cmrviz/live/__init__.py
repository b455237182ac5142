"""The param objects that expose work while it runs."""
