"""The start of the `cmrviz` command. It is outside the package, so that it can answer Ctrl-C while that is imported."""

import os
import signal


def main() -> int:
    # A KeyboardInterrupt inside a library's import can come out as any other error, and there is nothing to save yet.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    from cmrviz import cli

    signal.signal(signal.SIGINT, usual)
    return cli.main()


def _leave(*_: object) -> None:
    os.write(2, b"cmrviz: interrupted\n")
    os._exit(130)
