"""The paper's tables and the ring's closed forms, to compare with. No solver may import them."""
