"""The command line: parsing and printing. A command is a module with `configure(parser)` and `main(args)`."""
