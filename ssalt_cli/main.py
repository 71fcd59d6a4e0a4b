"""The entry point: registers the commands and turns refusals into exit statuses."""

import sys

import typer

app = typer.Typer(
    help="A symbolic and Bayesian workbench for step-stress accelerated life tests.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    try:
        app(arguments, prog_name="ssalt")
    except ValueError as error:
        from ssalt_sym.display import printable
        from ssalt_sym.errors import InputError, NotEstimableError

        if not isinstance(error, InputError | NotEstimableError):
            raise
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
