"""Private: what the rules of the workflow run. A stage reads files, calls the library and writes files."""
