"""One module a command. Each has `EXAMPLE`, `add_arguments(parser)` and `run(args, console)`."""
