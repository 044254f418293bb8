"""The commands. Each has a `main(args)` that returns the exit code, and imports what is heavy only when needed."""
