"""`python -m pestcore` is the `pestcore` command."""

from pestcore.cli import main

main()
