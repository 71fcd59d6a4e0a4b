"""`python -m ssalt_cli` is the `ssalt` command."""

from ssalt_cli.main import main

main()
