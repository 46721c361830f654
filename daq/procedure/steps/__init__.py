"""The kinds of step, what each needs, and each method's sequence of them."""
