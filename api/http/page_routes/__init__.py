"""The routes that only our own page uses. They may change in any release."""
