"""The entry points of the installed commands `rrpcp` and `rrpcp-figures`."""

from rrpcp_process import prepare_process


def main() -> None:
    prepare_process()
    from experiments.cli import command

    command.main()


def figures() -> None:
    prepare_process()
    from experiments.cli import figures

    figures.main()
