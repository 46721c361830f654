"""The kinds of step that methods share, what each needs, and how a method declares its own."""
