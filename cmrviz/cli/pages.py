"""`cmrviz app` and `cmrviz course`. They import Panel and Bokeh late, since that takes over a second."""

import argparse

from cmrviz.cli.console import given


def add_app_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, help="default: 5006")
    add("--address", help="the address to listen on (default: loopback, so only this computer can connect)")
    add("--allow-websocket-origin", action="append", metavar="HOST:PORT", help="what visitors type; may be repeated")
    add("--max-sites", type=int, metavar="N", help="the largest problem that a visitor may solve")
    add("--show", action="store_true", help="open the page in a browser")


def run_app(options: argparse.Namespace) -> int:
    from cmrviz.app.server import serve

    serve(**given(options, ("port", "address", "allow_websocket_origin", "max_sites", "show")))
    return 0


def add_course_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="where to write index.html and what it needs")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run_course(options: argparse.Namespace) -> int:
    from cmrviz.app.course.site import write_course

    print(write_course(options.folder, progress=not options.quiet))
    return 0
