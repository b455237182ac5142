"""The served page, its address and its server; the lessons and the static course."""
