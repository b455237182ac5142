import time


def until(condition, timeout=60.0, interval=0.005):
    """Wait for a true value and return it. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(interval)
    return value
