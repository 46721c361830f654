"""The routes that other programs use. They are kept in every later release."""
