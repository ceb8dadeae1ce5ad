"""The command's entry point. It imports nothing until it can answer a Ctrl-C."""

import sys

_TYPER_INTERRUPTED = 130  # its status for a Ctrl-C while it reads the options
_UNFINISHED = 3  # the exit status


def main() -> None:
    try:
        from distrib import _cli  # noqa: PLC0415

        _cli.main()
    except (KeyboardInterrupt, SystemExit) as end:
        if isinstance(end, SystemExit) and end.code != _TYPER_INTERRUPTED:
            raise
        print("Interrupted.", file=sys.stderr)
        sys.exit(_UNFINISHED)


if __name__ == "__main__":
    main()
